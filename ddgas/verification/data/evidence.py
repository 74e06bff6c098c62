"""All that enters the equations of some members: their own samples, and their neighbours'."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.ball import Ball, concatenate
from ddgas.model.group import SubsystemGroup
from ddgas.model.links import LinkKind
from ddgas.model.samples import Recording
from ddgas.model.terms import enclose_all
from ddgas.model.work import pieces


@dataclass(frozen=True, eq=False)
class Incoming:
    """The learned links of one kind into some members, which have equally many of them."""

    kind: LinkKind
    numbers: Ints  # (members, links): their positions in `network.learned`
    sources: Ints  # (members, links)
    states: Ball  # (members, links, samples, driver's states): the drivers' deviations
    points: Floats  # (members, links, 1, driven and then driver's states)
    labels: Ints  # (members, links): the sources as the spec numbers them

    def __getitem__(self, rows: Any) -> "Incoming":
        arrays = ("numbers", "sources", "states", "points", "labels")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    @property
    def mask(self) -> Bools:
        """Which coefficients are unknown: (driven states, links * terms)."""
        return np.tile(self.kind.mask, self.numbers.shape[1])

    def signals(self, driven: Ball) -> Ball:
        """What the terms depend on, (members, links, samples, signals), given the driven states."""
        shape = (*self.states.mid.shape[:-1], len(self.kind.driven))
        repeated = driven.rearranged(lambda x: np.broadcast_to(x[:, None, :, : shape[-1]], shape))
        return concatenate([repeated, self.states], -1)

    def regressors(self, driven: Ball) -> Ball:
        """The links' terms, (members, samples, links * terms)."""
        terms = enclose_all(self.kind.terms, self.signals(driven), self.points)
        return terms.rearranged(lambda z: z.swapaxes(1, 2).reshape(len(z), z.shape[2], -1))


@dataclass(frozen=True, eq=False)
class Evidence:
    """Members of one group and one recording, with the same numbers and kinds of learned links.

    Their unknowns stand in one matrix per member, [Theta, C of each link], whose columns are the
    group's terms and then those of the `links`.
    """

    group: SubsystemGroup
    members: Ints  # their numbers in the network
    recording: Recording  # a row for each of them
    signals: Ball  # (members, samples, states + inputs): see `true_signals`
    drive: Ball  # (members, samples, states): the known links' sum_j D_ij x_j
    skew: Floats  # (members,): see `clock_skews`
    links: tuple[Incoming, ...] = ()
    history: int = 1  # the longest among the members and their drivers

    @property
    def points(self) -> Floats:
        """The operating points, (members, 1, states + inputs)."""
        return self.group.points(self.members)[:, None]

    @property
    def is_integral(self) -> bool:
        """Whether derivatives are missing, so that the equations are means over time."""
        return self.recording.derivatives is None and not self.group.discrete

    @cached_property
    def mask(self) -> Bools:
        """Which coefficients are unknown: (states, columns)."""
        return np.hstack([self.group.mask, *(each.mask for each in self.links)])

    def regressors(self) -> Ball:
        """Every column's term at every sample: (members, samples, columns)."""
        own = enclose_all(self.group.terms, self.signals, self.points)
        linked = [each.regressors(self.signals) for each in self.links]
        return concatenate([own, *linked], -1) if linked else own

    def __getitem__(self, rows: Any) -> "Evidence":
        whole = self.recording
        recording = Recording(
            int(self.members[rows][0]),
            whole.states[rows],
            whole.inputs[rows],
            None if whole.derivatives is None else whole.derivatives[rows],
            whole.time,
            whole.run,
            whole.time_error,
        )
        return replace(
            self,
            members=self.members[rows],
            recording=recording,
            signals=self.signals[rows],
            drive=self.drive[rows],
            skew=self.skew[rows],
            links=tuple(each[rows] for each in self.links),
        )

    def column_names(self, row: int) -> list[str]:
        """The name of each column, for one of the members."""
        return [*self.group.regressors] + [
            f"{term.name} of the link from subsystem {source}"
            for each in self.links
            for source in each.labels[row]
            for term in each.kind.terms
        ]

    def split(self) -> list["Evidence"]:
        """Parts of a size fit for one task."""
        values_each = self.recording.length * self.mask.shape[1]
        return [self[cut] for cut in pieces(len(self.members), values_each)]

    def joined(self, own: Floats, of_links: Floats) -> Floats:
        """[Theta, C of each link], from Theta (members, states, terms) and every link's C."""
        n, parts = len(self.group.states), [own]
        for each in self.links:
            C = of_links[each.numbers, :n, : len(each.kind.terms)]
            parts.append(C.swapaxes(1, 2).reshape(len(C), n, -1))
        return np.concatenate(parts, -1)

    def of_links(self, joined: Floats) -> list[Floats]:
        """The inverse of `joined`: for each of `links`, C as (members, links, states, terms)."""
        start, parts = len(self.group.terms), []
        for each in self.links:
            count, terms = each.numbers.shape[1], len(each.kind.terms)
            block = joined[..., start : start + count * terms]
            parts.append(block.reshape(*block.shape[:2], count, terms).swapaxes(1, 2))
            start += count * terms
        return parts
