"""A constant in the equations: the operating point is not an equilibrium."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.equilibria import Equilibria
from ddgas.identification.diagnosis.missing_terms import (
    CONSTANT,
    needed_terms,
    term_lines,
    with_terms,
)
from ddgas.identification.diagnosis.regression import rms
from ddgas.identification.diagnosis.spec_lines import in_words, line
from ddgas.identification.diagnosis.term_library import library_monomials
from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import OperatingPoint, SubsystemGroup
from ddgas.model.terms import MonomialTerm, Term

_MEMBERS_TRIED = 6
_TEXT = "A constant explains it: the operating point is not an equilibrium."
_OFFSET = f"{line('offset', 'unknown')}, for the verdict `practical`"


def constant(case: Case, states: Ints) -> Iterator[Finding]:
    """The finding that a constant is missing, with an operating point at which it vanishes."""
    group = case.group
    if group.unknown_offset:
        return
    # About another point, a monomial also brings all those that divide it.
    divisors = [
        MonomialTerm.of(powers, group.states)
        for powers in library_monomials(group)
        if any(np.less_equal(powers, multiple).all() for multiple in group.dictionary)
    ]
    needed = needed_terms(case, states, [CONSTANT, *group.terms, *divisors])
    if not any(CONSTANT in terms for terms in needed.values()):
        return
    full = case.with_group(with_terms(group, needed))
    price = 2.0 * sum(map(len, needed.values()))
    # An earlier cause's regressors, such as a hidden state, have no known value at rest.
    is_solvable = group.operating_point.is_shared and not case.extra
    point = Equilibria(full).plainest() if is_solvable else None
    for terms in dict.fromkeys([group, with_terms(group, _less_constant(needed))]):
        if point is not None and (moved := _moved(case, terms, point, full)):
            values = {"states": point[: len(group.measured)], "inputs": point[len(group.states) :]}
            key = line("operating_point", {name: v for name, v in values.items() if v.size})
            remedy = (
                f"Set {in_words([*term_lines(group, terms), key])}, where the fitted model is "
                "at rest."
            )
            if not term_lines(group, full.group):
                remedy += f" To keep the point that you have, set {_OFFSET}."
            yield Finding("constant", _TEXT, remedy, moved, price)
            return
    remedy = (
        "Give `operating_point` an equilibrium, with a row per member if they differ, or set "
        f"{in_words([*term_lines(group, full.group), _OFFSET])}."
    )
    yield Finding("constant", _TEXT, remedy, full, price)


def _less_constant(needed: dict[int, list[Term]]) -> dict[int, list[Term]]:
    return {state: [t for t in terms if t != CONSTANT] for state, terms in needed.items()}


def _moved(case: Case, group: SubsystemGroup, point: Floats, full: Case) -> Case | None:
    """The case about another point, if its members fit about as well as with a free constant."""
    moved = case.with_group(replace(group, operating_point=OperatingPoint(point[None])))
    others = group.first + np.linspace(0, group.count - 1, _MEMBERS_TRIED).astype(int)
    pairs = [(moved, full)] + [
        (moved.of_member(member), full.of_member(member))
        for member in np.setdiff1d(others, case.member).tolist()
    ]
    for without, with_constant in pairs:
        left, least = (rms(each.regression.residual) for each in (without, with_constant))
        if not (without.regression.fitting | (left < 1.2 * least)).all():
            return None
    return moved
