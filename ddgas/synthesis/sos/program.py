"""The matrix sum-of-squares program of the paper's ISS theorem, reduced and made robust.

Only the row space of the data matters, so the program has the box of plants in place of the
samples, and does not grow with their number. With Xi = inverse(P) and Y = K Xi it asks that

    -(A aleph(x) Xi + B Y) - (...)' - kappa Xi - s Pi - (Petersen's terms)

be a sum of squares, with I <= Xi and C Xi C' <= s I. As |K| <= |Y|, it minimises |Y|.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ddgas.model.arrays import Floats, everywhere
from ddgas.model.monomials import Monomial, shifted, times
from ddgas.synthesis.lmi import IDLE_WEIGHT, Affine, Problem, block, diag, placed, stack
from ddgas.synthesis.solvers import Solver
from ddgas.synthesis.sos.request import Request
from ddgas.synthesis.sos.structure import Structure
from ddgas.verification.sos.closed_loop import linear_part

_CONDITIONING_WEIGHT = 0.1  # of Xi in the objective, against 1 for Y
_REGION_WEIGHT = 5.0  # its weight when designing for a region, which round level sets fill best
_FEW_STATES = 5
_GAIN_ITERATIONS = 4


@dataclass(frozen=True, eq=False)
class Proposal:
    """What the solver offers, with C Xi C' <= I; NaN for a member with no solution."""

    Xi: Floats  # (members, states, states)
    K: Floats  # (members, inputs, states)
    Pi: Floats  # (members, states, states); it may exceed what was asked


class SosProgram:
    """The programs of a batch, in units of time, state and input that make them well scaled.

    `uncertainty` (members, states, states + inputs) bounds the error in the linear part of [A B].
    """

    def __init__(self, request: Request, uncertainty: Floats) -> None:
        self.request, self.uncertainty = request, uncertainty
        self.n, self.m = len(request.group.states), len(request.group.inputs)
        self.coupled = bool(request.Pi.any())
        self._choose_units()

        self.problem = problem = Problem()
        roundness = _REGION_WEIGHT if request.settings.reach else _CONDITIONING_WEIGHT
        self.Xi = problem.symmetric(self.n, roundness, request.settings.structure.zeros)
        self.Y = problem.matrix(self.m, self.n, weight=1.0)
        self.s = problem.scalar() if self.coupled else self.Xi[0, 0] * 0.0
        problem.require(self._decay())
        problem.require(self.Xi - np.eye(self.n))
        if self.coupled:
            C = self.outputs
            problem.require(self.s * np.eye(len(C)) - C @ self.Xi @ C.T / self.output_size)

    def solve(self, solver: Solver) -> Proposal:
        """Design each member; where the gain exceeds its cap, lower the true gain by iteration."""
        values = self.problem.solve(solver)
        cap = self.request.settings.max_gain
        for _ in range(_GAIN_ITERATIONS if cap is not None and self.m else 0):
            gain = np.linalg.norm(np.nan_to_num(self._proposal(values).K), 2, axis=(1, 2))
            if not (high := np.flatnonzero(gain > cap)).size:
                break
            program = self._least_gain(self.Xi.at(values), gain).program(high)
            lower = solver.solve(program)[:, :-1]
            values[high] = np.where(np.isnan(lower), values[high], lower)
        return self._proposal(values)

    def _choose_units(self) -> None:
        """Scale x by `scale`, u by `input_scale` and time by `speed`, so that the data is O(1)."""
        request, settings, n = self.request, self.request.settings, self.n
        self.scale = scale = np.array(settings.scale)
        self.outputs = np.array(settings.outputs) * scale
        self.output_size = np.linalg.norm(self.outputs, 2) ** 2

        plant = linear_part(request.group, request.nominal) / scale[:, None]
        spread = self.uncertainty / scale[:, None]
        Pi = request.Pi * self.output_size / np.outer(scale, scale)
        rate = request.kappa + settings.slack + settings.reserve
        speed = rate + np.abs(Pi).max((1, 2)) + (spread[..., :n] * scale).max((1, 2))
        strength = np.linalg.norm(plant[..., n:], axis=1)
        self.input_scale = speed[:, None] / np.where(strength > 0, strength, np.inf)
        units = np.concatenate([np.tile(scale, (len(plant), 1)), self.input_scale], 1)[:, None]
        self.speed = speed[:, None, None]
        self.plant, self.spread = plant * units / self.speed, spread * units / self.speed
        self.Pi, self.rate = Pi / self.speed, rate[:, None, None] / self.speed

    def _decay(self) -> Affine:
        """The matrix whose symmetric part must be positive semidefinite. With Z = [Xi; Y] it is

            [ Gram(-2 [A B] Z - rate Xi - s Pi - diag(U t))      *       ]
            [ diag(sqrt(U' 1)) Z                                 diag(t) ]

        where U bounds the error in [A B], and t holds the multipliers of Petersen's lemma.
        """
        Z = stack([self.Xi, self.Y])
        linear = 2 * self.plant @ Z + self.rate * self.Xi + self.Pi * self.s + self._like_members()
        bounds = self._uncertain_rows()
        multipliers = [self.problem.vector(self.n + self.m) for _ in bounds]
        for U, t in zip(bounds, multipliers, strict=True):
            linear = linear + diag(U @ t)
        gram = self._gram(-linear)
        if not bounds:
            return gram
        sides = stack([np.sqrt(U.sum(1))[..., None] * Z for U in bounds])
        return block([[gram], [sides @ np.eye(self.n, gram.shape[0]), diag(stack(multipliers))]])

    def _like_members(self) -> Affine | float:
        """The sum of F Xi F': the push of neighbours that have this member's own Xi."""
        couplings = np.reshape(self.request.settings.like_couplings, (-1, self.n, self.n))
        couplings = couplings * self.scale / self.scale[:, None]
        return sum(F @ self.Xi @ F.T for F in couplings) / self.speed if len(couplings) else 0.0

    def _uncertain_rows(self) -> list[Floats]:
        """U, cut into sets of rows that each get their own multipliers.

        Driven rows can afford other multipliers than the rest, but each set enlarges the block.
        """
        settings = self.request.settings
        driven = np.isin(np.arange(self.n), settings.structure.driven) | (self.n > _FEW_STATES)
        sets = [rows for rows in (driven, ~driven) if rows.any() and settings.robust]
        return [self.spread * rows[:, None] for rows in sets]

    def _gram(self, constant: Affine) -> Affine:
        """The Gram matrix of `constant` less the nonlinear part of 2 A aleph(x) Xi.

        Each coefficient is put on one entry, and free variables move it to the others that
        yield the same monomial.
        """
        request, structure = self.request, self.request.settings.structure
        if not structure.aleph:
            return constant
        layout, size = _gram_layout(self.n, structure.basis), self.n + len(structure.basis)
        moves = [(entry, first) for first, *others in layout.values() for entry in others]
        shift = self.problem.vector(len(moves))
        gram = block([[constant], [0, np.zeros((size - self.n,) * 2)]]) + placed(
            stack([shift, -shift]), [move[side] for side in (0, 1) for move in moves], size
        )
        coefficients, of_Xi, of_gram = [], [], []
        for k, c, j in structure.aleph:
            term = request.group.dictionary[c]
            scaled = request.nominal[:, k, c] * np.prod(self.scale**term) / self.scale[k]
            for other in _partners(structure, j, self.n):
                coefficients.append(scaled)
                of_Xi.append((j, other))
                of_gram.append(layout[min(k, other), max(k, other), shifted(term, j, -1)][0])
        column = np.reshape(coefficients, (len(of_Xi), len(self.plant), 1)).swapaxes(0, 1)
        return gram - placed(2 * (column / self.speed) * self.Xi.entries(of_Xi), of_gram, size)

    def _least_gain(self, last: Floats, gain: Floats) -> Problem:
        """Minimise g with K'K <= g gain^2 I, by Xi^2 >= Xi Xi0 + Xi0 Xi - Xi0^2 at Xi0 = `last`."""
        problem = Problem()
        problem.weights = [IDLE_WEIGHT] * len(self.problem.weights)
        problem.constraints = list(self.problem.constraints)
        g = problem.scalar(weight=1.0)
        metric = np.diag((self.scale.max() / self.scale) ** -2.0)
        units = (self.input_scale / (gain[:, None] * self.scale.max()))[..., None]
        square = (2 * self.Xi - last) @ metric @ last
        problem.require(block([[square], [units * self.Y, g * np.eye(self.m)]]))
        return problem

    def _proposal(self, values: Floats) -> Proposal:
        """The solver's values in the user's units."""
        failed = ~everywhere(np.isfinite(values))
        Xi = self.Xi.at(np.where(failed[:, None], 0.0, values))
        failed |= np.linalg.eigvalsh(Xi)[:, 0] < 0.5
        Xi[failed] = np.eye(self.n)
        K = np.linalg.solve(Xi, self.Y.at(values).mT).mT
        K[failed] = np.nan
        seen = np.linalg.eigvalsh(self.outputs @ Xi @ self.outputs.T)[:, -1:, None]
        gained = self.s.at(values) * self.output_size / seen
        # A solver that stopped early may return a point that breaks the promise.
        Xi[failed | (self.coupled & ~(gained[:, 0, 0] > 0.999))] = np.nan
        return Proposal(
            Xi * np.outer(self.scale, self.scale) / seen,
            K * self.input_scale[..., None] / self.scale,
            self.request.Pi * gained,
        )


def _partners(structure: Structure, j: int, states: int) -> list[int]:
    """The unactuated states whose entry of Xi with state j is free."""
    free = [k for k in range(states) if (min(j, k), max(j, k)) not in structure.zeros]
    return [k for k in free if k not in structure.form.actuated]


@cache
def _gram_layout(
    states: int, basis: tuple[tuple[int, Monomial], ...]
) -> dict[tuple[int, int, Monomial], list[tuple[int, int]]]:
    """For each non-constant term (Px)_k (Px)_l m(x), the Gram entries that yield it."""
    full = [(k, (0,) * states) for k in range(states)] + list(basis)
    layout: dict[tuple[int, int, Monomial], list[tuple[int, int]]] = {}
    for i in range(states, len(full)):
        for j in range(i + 1):
            (k, a), (other, b) = full[i], full[j]
            layout.setdefault((min(k, other), max(k, other), times(a, b)), []).append((i, j))
    return layout
