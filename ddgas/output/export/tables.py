"""The controllers as plain tables, so that generated code grows only by data."""

from typing import NamedTuple

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs, controller_terms
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import Monomial, format_monomial


class Layout(NamedTuple):
    """What some members of a group share: signals, operating point and terms."""

    group: SubsystemGroup
    terms: tuple[Monomial, ...]

    @property
    def spelled(self) -> tuple[str, ...]:
        """The terms as the certificate spells them."""
        return tuple(format_monomial(term, self.group.states) for term in self.terms)

    def describe(self) -> str:
        """The order of x, u and the terms, for a comment."""
        lists = {"x": self.group.states, "u": self.group.inputs, "terms": self.spelled}
        orders = (f"{key} = ({', '.join(names)})" for key, names in lists.items())
        return f"{self.group.name}: {'; '.join(orders)}"


class Member(NamedTuple):
    """One controller; `layout` is a position in `Tables.layouts`."""

    name: str
    layout: int
    gains: Floats  # (inputs, terms)


class Tables(NamedTuple):
    """All the controllers, with `members` in the network's order."""

    layouts: list[Layout]
    members: list[Member]


def tabulate(certificate: NetworkProof) -> Tables:
    """The controllers, without the nonlinear terms that no member of a layout uses."""
    batches = [_trimmed(batch) for batch in certificate.designs]
    members = []
    for member, (index, row) in enumerate(certificate.places.tolist()):
        layout, gains = batches[index]
        members.append(Member(layout.group.member_name(member), index, gains[row]))
    return Tables([layout for layout, _ in batches], members)


def _trimmed(batch: Designs) -> tuple[Layout, Floats]:
    used = np.count_nonzero(batch.gains, axis=(0, 1))
    used[: len(batch.group.states)] = 1
    every = controller_terms(batch.group, batch.form)
    terms = tuple(every[column] for column in np.flatnonzero(used))
    return Layout(batch.group, terms), batch.gains[..., used > 0]
