"""The controllers as plain tables, so that generated code grows only by data."""

from typing import NamedTuple

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs
from ddgas.model.arrays import Floats
from ddgas.model.terms import Term

_HUGE = float(np.finfo(float).max)  # stands for an open limit, as plain C cannot spell infinity


class Layout(NamedTuple):
    """What some controllers share: their signals and their terms.

    With a history, x holds the measured outputs and then past values. Past value k of the next
    step is entry `delayed[k]` of this step's x followed by u.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    terms: tuple[Term, ...]
    delayed: tuple[int, ...]

    @property
    def outputs(self) -> int:
        """The number of states that are measured."""
        return len(self.states) - len(self.delayed)

    @property
    def at_rest(self) -> tuple[int, ...]:
        """For each past value, the entry of y followed by u that it is an earlier value of."""
        n, sources = len(self.states), list(range(self.outputs))
        for signal in self.delayed:
            sources.append(sources[signal] if signal < n else self.outputs + signal - n)
        return tuple(sources[self.outputs :])

    def describe(self) -> str:
        """The order of x and u, for a comment."""
        return f"x = ({', '.join(self.states)}); u = ({', '.join(self.inputs)})"


class Member(NamedTuple):
    """One controller; `layout` is a position in `Tables.layouts`."""

    name: str
    layout: int
    gains: Floats  # (inputs, terms)
    x0: Floats
    u0: Floats
    limits: Floats  # (2, inputs): the lowest and the highest value of each, all finite


class Tables(NamedTuple):
    """All the controllers, with `members` in the network's order."""

    layouts: list[Layout]
    members: list[Member]

    @property
    def has_history(self) -> bool:
        """Whether some controller needs past values."""
        return any(layout.delayed for layout in self.layouts)


def tabulate(certificate: NetworkProof) -> Tables:
    """The controllers, without the nonlinear terms that no member of a batch uses."""
    layouts: dict[Layout, int] = {}
    members: dict[int, Member] = {}
    for batch in certificate.designs:
        group, (layout, gains) = batch.group, _trimmed(batch)
        position = layouts.setdefault(layout, len(layouts))
        x0, u0 = np.hsplit(group.points(batch.members), [len(group.states)])
        ranges = group.input_limits or [(-np.inf, np.inf)] * len(group.inputs)
        limits = np.reshape(ranges, (-1, 2)).T.clip(-_HUGE, _HUGE)
        for row, number in enumerate(batch.members.tolist()):
            name = group.member_name(number)
            members[number] = Member(name, position, gains[row], x0[row], u0[row], limits)
    return Tables(list(layouts), [members[number] for number in range(len(members))])


def _trimmed(batch: Designs) -> tuple[Layout, Floats]:
    group, every = batch.group, batch.terms
    used = np.asarray(batch.gains.any(axis=(0, 1)))
    used[: len(group.states)] = True
    terms = tuple(every[column] for column in np.flatnonzero(used))
    return Layout(group.states, group.inputs, terms, group.delayed), batch.gains[..., used]
