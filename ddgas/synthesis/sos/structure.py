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

    `seen` marks the entries of [A B] that the data tells from zero.
    """
    known = len(group.dictionary)
    driven = tuple(np.flatnonzero(seen[:, known:].any(1)).tolist())
    if group.degree == 1:
        return [Structure(Form(dominated=True), driven)]
    # Damping needs an independent input for each state that it acts on.
    actuated = driven if inputs_rank >= len(driven) else ()
    free = ~np.isin(np.arange(len(seen)), actuated)[:, None] & group.mask
    nonlinear = free & np.array(
        [sum(term) > 1 for term in group.dictionary] + [False] * len(group.inputs)
    )
    stray_inputs = free & (np.arange(seen.shape[1]) >= known) & bool(actuated)

    found: list[Structure] = []
    absent = (nonlinear | stray_inputs) & ~seen
    if absent.any() and not stray_inputs.any():
        found += _factorisations(group, Form(True, actuated), driven, nonlinear)
    form = Form(True, actuated, tuple((k, c) for k, c in np.argwhere(absent).tolist()))
    found += _factorisations(group, form, driven, nonlinear & seen)
    return [*found, Structure(Form(dominated=False), driven)]


def _factorisations(
    group: SubsystemGroup, form: Form, driven: tuple[int, ...], present: Bools
) -> list[Structure]:
    options = []
    for k, c in np.argwhere(present).tolist():
        columns = np.flatnonzero(group.dictionary[c]).tolist()
        # Ties go by name, so that the order of the states does not matter.
        columns.sort(key=lambda j: (j not in form.actuated, j != k, group.states[j]))
        options.append([(k, c, j) for j in columns])
    options.sort(key=lambda each: group.states[each[0][0]])
    posed = (_pose(group, form, driven, aleph) for aleph in islice(_choices(options), _MOST_TRIED))
    return list(islice(filter(None, posed), _MOST_KEPT))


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
    while True:
        terms = [
            (k, other, shifted(group.dictionary[c], j, -1), (min(j, other), max(j, other)))
            for k, c, j in aleph
            for other in unactuated
            if (min(j, other), max(j, other)) not in zeros
        ]
        basis = {
            k: half_basis(frozenset(m for i, j, m, _ in terms if i == j == k), monomials(n, 0, 0))
            for k in unactuated
        }
        unmatched = {
            entry
            for k, other, term, entry in terms
            if term not in _products(basis[k], basis[other])
        }
        if any(i == j for i, j in unmatched):
            return None
        if not unmatched:
            break
        zeros |= unmatched
    extra = tuple((k, m) for k in unactuated for m in basis[k][1:])
    if n + len(extra) > limits.GRAM_SIZE:
        return None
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
