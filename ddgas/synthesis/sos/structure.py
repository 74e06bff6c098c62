"""Choosing the factorisation F(x) = aleph(x) x, and with it the shape of the SOS program.

Whatever an input reaches can be cancelled, so only the unactuated equations constrain the
choice. Their block of the matrix inequality is N'(A aleph(x) Xi)N, where N picks those states.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice, product

import numpy as np

from ddgas import limits
from ddgas.certificate.designs import Form
from ddgas.model.arrays import Bools
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import Monomial, monomials, shifted, times

_MOST_TRIED = 500
_MOST_KEPT = 24

# (equation k, dictionary entry c, state j): monomial c goes in column j of aleph, for equation k.
Placement = tuple[int, int, int]


@dataclass(frozen=True)
class Structure:
    """One way to pose a member's program."""

    form: Form
    driven: tuple[int, ...]  # the equations that an input enters
    aleph: tuple[Placement, ...] = ()
    zeros: frozenset[tuple[int, int]] = frozenset()  # entries (i <= j) of Xi that must vanish
    basis: tuple[tuple[int, Monomial], ...] = ()  # the Gram basis (Px)_k * m(x), beyond Px


def structures(group: SubsystemGroup, seen: Bools, inputs_rank: int) -> list[Structure]:
    """The structures worth trying, strongest verdict first; the last is for a region only.

    `seen` (states, terms) marks the entries of [A B] that the data tells from zero.
    """
    driven = _driven(group, seen)
    if group.degree == 1:
        return [Structure(Form(dominated=True), driven)]
    found: list[Structure] = []
    for posed in _factorisations(group, seen, inputs_rank):
        small = (each for each in posed if len(seen) + len(each.basis) <= limits.GRAM_SIZE)
        found += islice(small, _MOST_KEPT)
    return [*found, Structure(Form(dominated=False), driven)]


def gram_size_past_limit(group: SubsystemGroup, box: Ball) -> int | None:
    """The rows of the Gram matrix of the preferred proof for every x, if that is past the limit.

    `box` (states, terms) holds one member's plants.
    """
    n, seen = len(group.states), ~box.may_be_zero()
    if n * len(monomials(n, 0, (group.degree - 1) // 2)) <= limits.GRAM_SIZE:
        return None
    rank = np.linalg.matrix_rank((box.mid * seen)[:, group.input_columns]) if group.inputs else 0
    preferred = next(_factorisations(group, seen, int(rank))[-1], None)
    size = n + len(preferred.basis) if preferred else 0
    return size if size > limits.GRAM_SIZE else None


def _driven(group: SubsystemGroup, seen: Bools) -> tuple[int, ...]:
    return tuple(np.flatnonzero(seen[:, group.input_columns].any(1)).tolist())


def _factorisations(
    group: SubsystemGroup, seen: Bools, inputs_rank: int
) -> list[Iterator[Structure]]:
    """Structures that cover every allowed term, if that may work; then those for the seen ones."""
    driven, known = _driven(group, seen), len(group.dictionary)
    # Damping needs an independent input for each state that it acts on.
    actuated = driven if inputs_rank >= len(driven) else ()
    free = ~np.isin(np.arange(len(seen)), actuated)[:, None] & group.mask
    nonlinear = free & np.array(
        [sum(term) > 1 for term in group.dictionary] + [False] * len(group.inputs)
    )
    stray_inputs = free & (np.arange(seen.shape[1]) >= known) & bool(actuated)

    absent = (nonlinear | stray_inputs) & ~seen
    form = Form(True, actuated, tuple((k, c) for k, c in np.argwhere(absent).tolist()))
    of_seen = _posed(group, form, driven, nonlinear & seen)
    if absent.any() and not stray_inputs.any():
        return [_posed(group, Form(True, actuated), driven, nonlinear), of_seen]
    return [of_seen]


def _posed(
    group: SubsystemGroup, form: Form, driven: tuple[int, ...], present: Bools
) -> Iterator[Structure]:
    """A structure for each way to factorise the `present` entries that a square can match."""
    options = []
    for k, c in np.argwhere(present).tolist():
        columns = np.flatnonzero(group.dictionary[c]).tolist()
        # Ties go by name, so that the order of the states does not matter.
        columns.sort(key=lambda j: (j not in form.actuated, j != k, group.states[j]))
        options.append([(k, c, j) for j in columns])
    options.sort(key=lambda each: group.states[each[0][0]])
    posed = (_pose(group, form, driven, aleph) for aleph in islice(_choices(options), _MOST_TRIED))
    return filter(None, posed)


def _choices(options: list[list[Placement]]) -> Iterator[tuple[Placement, ...]]:
    """Every combination, those closest to the preferred one first."""
    flexible = [index for index, each in enumerate(options) if len(each) > 1]
    for changes in range(len(flexible) + 1):
        for changed in combinations(flexible, changes):
            yield from product(*(o[1:] if i in changed else o[:1] for i, o in enumerate(options)))


def _pose(
    group: SubsystemGroup, form: Form, driven: tuple[int, ...], aleph: tuple[Placement, ...]
) -> Structure | None:
    """Zero the entries of Xi whose terms no square can match; None if a diagonal one must go."""
    n = len(group.states)
    unactuated = [k for k in range(n) if k not in form.actuated]
    zeros: set[tuple[int, int]] = set()
    quotients = [(k, j, shifted(group.dictionary[c], j, -1)) for k, c, j in aleph]
    while True:
        # Entry (k, j) of A aleph(x) meets entry (j, other) of Xi in entry (k, other) of the LMI.
        on_diagonal: dict[int, set[Monomial]] = {k: set() for k in unactuated}
        for k, j, term in quotients:
            if (min(j, k), max(j, k)) not in zeros:
                on_diagonal[k].add(term)
        basis = {k: half_basis(frozenset(on_diagonal[k]), monomials(n, 0, 0)) for k in unactuated}
        products = {(k, i): _products(basis[k], basis[i]) for k in unactuated for i in unactuated}
        unmatched = {
            (min(j, other), max(j, other))
            for k, j, term in quotients
            for other in unactuated
            if term not in products[k, other]
        } - zeros
        if any(i == j for i, j in unmatched):
            return None
        if not unmatched:
            break
        zeros |= unmatched
    extra = tuple((k, m) for k in unactuated for m in basis[k][1:])
    return Structure(form, driven, aleph, frozenset(zeros), extra)


@cache
def _products(left: tuple[Monomial, ...], right: tuple[Monomial, ...]) -> frozenset[Monomial]:
    return frozenset(times(a, b) for a in left for b in right)


@cache
def half_basis(support: frozenset[Monomial], given: tuple[Monomial, ...]) -> tuple[Monomial, ...]:
    """`given`, then the higher monomials that a sum of squares with this support can use.

    A monomial is of no use unless its square is in the support or is a product of two others.
    """
    if not support:
        return given
    ceiling = np.max(list(support), axis=0)
    pool = monomials(len(ceiling), sum(given[0]) + 1, max(map(sum, support)) // 2)
    extra = [m for m in pool if (2 * np.array(m) <= np.maximum(ceiling, 2 * sum(given[0]))).all()]
    while True:
        reachable = support | {times(a, b) for a, b in combinations([*given, *extra], 2)}
        useful = [m for m in extra if times(m, m) in reachable]
        if len(useful) == len(extra):
            return given + tuple(extra)
        extra = useful
