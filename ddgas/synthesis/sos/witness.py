"""The witnesses of a local proof: a Gram matrix, Petersen's multipliers and the largest level."""

from dataclasses import dataclass

import numpy as np

from ddgas.certificate.designs import SosDesigns, controller_terms
from ddgas.model.arrays import Floats, diagonal, everywhere, symmetric
from ddgas.model.ball import Ball
from ddgas.model.monomials import Monomial, evaluate
from ddgas.synthesis.lmi import Problem, he, placed, stack
from ddgas.synthesis.solvers import Solver
from ddgas.synthesis.sos.controller import largest_root
from ddgas.verification.matrices import whitener
from ddgas.verification.sos.closed_loop import sector
from ddgas.verification.sos.gram import gram_entries, gram_matrix
from ddgas.verification.sos.local import signals

_USED = 0.98  # of the margin; the rest is for the checker's outward rounding


def find_gram(
    quadratic: Ball, higher: Ball, degree: int, basis: tuple[Monomial, ...], solver: Solver
) -> tuple[Floats, Floats]:
    """The proposal that makes the Gram matrix most positive definite, and that matrix.

    The polynomial is y' quadratic y + higher(y), as in `gram_matrix`. Both results have shape
    (members, size, size), where size counts the states and then the `basis`.
    """
    members, n = quadratic.mid.shape[:2]
    size = n + len(basis)
    proposal = np.zeros((members, size, size))
    gram = symmetric(gram_matrix(quadratic, higher, degree, basis, proposal)[0].mid)
    moves = [
        (entry, first)
        for first, *others in gram_entries(n, basis).values()
        for entry in others
        if entry[0] <= entry[1]
    ]
    if not moves:
        return proposal, gram

    unit = _natural_units(gram, basis)
    units = unit[:, :, None] * unit[:, None, :]
    steps = np.stack([units[:, i, j] for (i, j), _ in moves], 1)
    problem = Problem()
    shift, shortfall = steps[..., None] * problem.vector(len(moves)), problem.scalar(weight=10.0)
    places = [move[side] for side in (0, 1) for move in moves]
    moved = gram + he(placed(stack([shift, -shift]), places, size)) / 2
    problem.require(moved / units - (1 - shortfall) * np.eye(size))
    values = problem.solve(solver)
    for index, (entry, _) in enumerate(moves):
        proposal[:, entry[0], entry[1]] = values[:, index] * steps[:, index]
    return proposal, symmetric(gram_matrix(quadratic, higher, degree, basis, proposal)[0].mid)


def _natural_units(gram: Floats, basis: tuple[Monomial, ...]) -> Floats:
    """The square roots that the Gram matrix's diagonal should roughly have."""
    n = gram.shape[-1] - len(basis)
    linear = np.sqrt(np.abs(diagonal(gram)[:, :n]))
    plain, excess = evaluate(basis, linear), np.array([sum(m) - 1 for m in basis])
    ratios = np.sqrt(np.abs(diagonal(gram)[:, n:])) / plain
    ratio = (ratios ** (1 / excess)).max(1, keepdims=True)
    return np.concatenate([linear, plain * ratio**excess], 1)


@dataclass(frozen=True, eq=False)
class Margins:
    """Petersen's scales a and b, and the level up to which the bounded terms then fit."""

    row_scale: Floats
    column_scale: Floats
    level: Floats


def find_margins(
    designs: SosDesigns, to_state: Floats, uncertainty: Floats, bounded: Floats, rounds: int
) -> Margins:
    """Share the Gram matrix's margin between the box and the terms bounded on a level set.

    x = to_state @ w, where the Gram matrix is the identity in w. The best scales are the sizes
    of Px and phi along the worst directions; each round leans further toward those.
    """
    n = designs.P.shape[-1]
    z, phi = designs.P @ to_state, signals(designs) @ to_state
    slopes = _slopes_by_power(designs, bounded)
    identity = np.eye(to_state.shape[-1])
    focus = np.broadcast_to(identity, (len(z), *identity.shape))
    best, score = np.ones((len(z), n + phi.shape[1] + 1)), np.full(len(z), -np.inf)
    for _ in range(rounds):
        a, b = (np.sqrt(((each @ focus) * each).sum(-1)) + 1e-60 for each in (z, phi))
        total = _penalty(uncertainty, z, phi, a, b)
        spare = whitener(identity * (1 + _USED) / 2 - total)
        feasible = np.isfinite(spare).all((1, 2))
        root: Floats = np.ones(len(z))
        if slopes:
            parts = [_penalty(each, z, phi[:, :n], a, b[:, :n]) for each in slopes]
            root = largest_root(np.stack([_top(spare.mT @ p @ spare) for p in parts], 1) / _USED)
            for power, part in enumerate(parts, 1):
                total = total + part * np.where(feasible, root**power, 0.0)[:, None, None]
        merit = np.where(feasible & bool(slopes), root, -_top(total))
        better = merit > score
        best[better], score[better] = np.column_stack([a, b, root**2])[better], merit[better]
        leaning = total @ total @ focus @ total @ total + 1e-200 * identity
        focus = _unit_trace(focus) + _unit_trace(leaning)
    return Margins(best[:, :n], best[:, n:-1], best[:, -1])


def _slopes_by_power(designs: SosDesigns, bounded: Floats) -> list[Floats]:
    """S_1, S_2, ...: on x'Px <= t^2 the bounded terms act as an uncertainty sum_k t^k S_k."""
    if not bounded.any():
        return []
    terms = controller_terms(designs.group, designs.form)[designs.P.shape[-1] :]
    powers = np.array([sum(term) - 1 for term in terms])
    extent = np.linalg.norm(whitener(designs.P), axis=-1)
    return [sector(bounded * (powers == k), terms, extent) for k in range(1, powers.max() + 1)]


def _penalty(uncertainty: Floats, z: Floats, phi: Floats, a: Floats, b: Floats) -> Floats:
    a, b = a[..., None], b[..., None]
    return z.mT @ (uncertainty @ b / a * z) + phi.mT @ (uncertainty.mT @ a / b * phi)


def _top(matrices: Floats) -> Floats:
    finite = everywhere(np.isfinite(matrices))
    values = np.linalg.eigvalsh(np.where(finite[:, None, None], matrices, 0.0))[:, -1]
    return np.where(finite, np.maximum(values, 0.0), np.inf)


def _unit_trace(matrices: Floats) -> Floats:
    return matrices / diagonal(matrices).sum(-1)[:, None, None]
