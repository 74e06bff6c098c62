"""The identified model as an engineer reads it: each equation, with an interval per coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Any

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.digits import rounded_up
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network

_MOST_DIGITS = 6
_ARITHMETIC = 1e-9  # within a narrower interval, the centre's digits are only rounding
_NEGLIGIBLE = 1e-3  # of an equation's largest coefficient


@dataclass(frozen=True)
class Coefficient:
    """The coefficient of a term lies within `error` of `value`, for every plant that fits.

    `error` is None for a least-squares estimate from data that no plant fits.
    """

    term: str
    value: float
    error: float | None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The lowest and the highest value."""
        return None if self.error is None else (self.value - self.error, self.value + self.error)

    @property
    def may_be_zero(self) -> bool:
        """Whether the data cannot tell it from zero."""
        return self.error is not None and abs(self.value) <= self.error

    @property
    def text(self) -> str:
        """The value, to the digits that are known, and an error that covers the rounding too.

        >>> [Coefficient("x", *each).text for each in [(-1.00234, 0.0031), (1.71, 213.0)]]
        ['-1.0023 +- 0.0032', '1.7 +- 220']
        >>> Coefficient("x", 3e-17, 2e-15).text
        '0 +- 2.1e-15'
        """
        if not self.error:
            return f"{self.value:.{_MOST_DIGITS}g}"
        place = floor(log10(self.error)) - 1
        if self.value and self.error > _ARITHMETIC:  # a wide interval keeps its centre
            place = min(place, floor(log10(abs(self.value))) - 1)
        shown = float(f"{round(self.value, -place) + 0.0:.{_MOST_DIGITS}g}")
        error = max(shown_error(self.error), rounded_up(self.error + abs(shown - self.value), 2))
        return f"{shown:.{_MOST_DIGITS}g} +- {error:g}"


def shown_error(error: float) -> float:
    """A half-width to two digits, with room for rounding the centre at the second of them."""
    return error and rounded_up(error + 0.5 * 10.0 ** (floor(log10(error)) - 1), 2)


@dataclass(frozen=True)
class Equation:
    """The part of one state's equation that was learned; `left` is "x'", or "x+"."""

    state: str
    left: str
    coefficients: tuple[Coefficient, ...]

    @property
    def right(self) -> str:
        """The sum of the terms."""
        return sum_of(self.coefficients)

    def __str__(self) -> str:
        return f"{self.left} = {self.right}"

    def as_json(self) -> dict[str, Any]:
        """The equation as text, and each coefficient with its interval."""
        terms = [
            vars(each)
            | {"interval": each.interval and list(each.interval), "may_be_zero": each.may_be_zero}
            for each in self.coefficients
        ]
        return {"state": self.state, "text": str(self), "terms": terms}


@dataclass(frozen=True)
class Link:
    """What a learned link from member `source`, named `driver`, adds to member `target`."""

    source: int
    target: int
    driver: str
    equations: tuple[Equation, ...]

    @property
    def may_be_zero(self) -> bool:
        """Whether the data cannot tell any of its coefficients from zero."""
        return all(c.may_be_zero for equation in self.equations for c in equation.coefficients)

    def __str__(self) -> str:
        added = "; ".join(f"{each.left} += {each.right}" for each in self.equations)
        return f"from {self.driver}: {added}" + " [cannot be told from zero]" * self.may_be_zero

    def as_json(self) -> dict[str, Any]:
        """The link's ends and terms."""
        ends = {"from": self.source, "to": self.target, "driver": self.driver}
        equations = [equation.as_json() for equation in self.equations]
        return ends | {"may_be_zero": self.may_be_zero, "equations": equations}


@dataclass(frozen=True)
class MemberModel:
    """One member's equations, in deviations from its operating point, and its learned links."""

    member: int
    name: str
    equations: tuple[Equation, ...]
    links: tuple[Link, ...] = ()

    def __str__(self) -> str:
        return "\n".join(map(str, (*self.equations, *self.links)))

    def as_json(self) -> dict[str, Any]:
        """The model, in plain lists and mappings."""
        return {
            "member": self.member,
            "name": self.name,
            "equations": [equation.as_json() for equation in self.equations],
            "links": [link.as_json() for link in self.links],
        }


def sum_of(coefficients: Sequence[Coefficient]) -> str:
    """Terms with their coefficients, as a sum. Several that are all but zero share one bound.

    >>> tiny = [Coefficient(term, 0.0, 1e-9) for term in ("x", "y", "u")]
    >>> sum_of([Coefficient("x*y", 2.0, 0.1), *tiny])
    '(2 +- 0.11) x*y + (0 +- 1e-09 each) [x, y, u]'
    """
    largest = max((abs(c.value) for c in coefficients if not c.may_be_zero), default=0.0)
    reach = {c.term: abs(c.value) + (c.error or 0.0) for c in coefficients if c.may_be_zero}
    tiny = {term: size for term, size in reach.items() if size < _NEGLIGIBLE * largest}
    tiny = tiny if len(tiny) > 2 else {}
    products = [
        f"({c.text})" + f" {c.term}" * (c.term != "1") for c in coefficients if c.term not in tiny
    ]
    if tiny:
        products.append(f"(0 +- {rounded_up(max(tiny.values()), 1):g} each) [{', '.join(tiny)}]")
    return " + ".join(products) or "0"


def member_model(
    network: Network, plants: Sequence[Plants], link_plants: LinkPlants, member: int
) -> MemberModel:
    """The model of a member, numbered in the network; `plants` has an entry for each group."""
    group, own = network.group_of(member), plants[network.position_of(member)]
    row = member - group.first
    equations = equations_of(group, group.regressors, group.mask, own.centre[row], own.radius[row])
    links = (
        link_of(network, number, link_plants.centre[number], link_plants.radius[number])
        for number in np.flatnonzero(network.learned.target == member).tolist()
    )
    return MemberModel(member, group.member_name(member), equations, tuple(links))


def equations_of(
    group: SubsystemGroup, terms: Sequence[str], mask: Bools, centre: Floats, radius: Floats | None
) -> tuple[Equation, ...]:
    """The measured states' equations, from arrays (states, terms), which may be padded."""
    return tuple(
        Equation(
            state,
            state + ("+" if group.discrete else "'"),
            tuple(
                Coefficient(
                    terms[c], float(centre[k, c]), None if radius is None else float(radius[k, c])
                )
                for c in np.flatnonzero(mask[k]).tolist()
            ),
        )
        for k, state in enumerate(group.measured)
    )


def link_of(network: Network, number: int, centre: Floats, radius: Floats | None) -> Link:
    """The learned link of that number, from the box (states, link terms) around its matrix."""
    learned = network.learned
    source, target = int(learned.source[number]), int(learned.target[number])
    kind = learned.kinds[learned.kind[number]]
    names = [term.name for term in kind.terms]
    equations = equations_of(network.group_of(target), names, kind.mask, centre, radius)
    driver = network.group_of(source).member_name(source)
    return Link(source, target, driver, tuple(each for each in equations if each.coefficients))


def links_that_may_be_zero(network: Network, link_plants: LinkPlants) -> Ints:
    """The numbers of the learned links whose every coefficient's interval holds zero."""
    if not network.learned:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero((np.abs(link_plants.centre) <= link_plants.radius).all((1, 2)))
