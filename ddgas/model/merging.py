"""Treating many groups of one shape as a single group, so that their members share batches.

Every stage works on arrays with a row per member of a group. A network of 1,000 groups of one
would pay each stage's fixed cost 1,000 times, so groups that differ only in name and operating
point are merged first. Members are renumbered where such groups are not neighbours in the spec.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ddgas.model.arrays import Ints
from ddgas.model.graph import Graph
from ddgas.model.group import OperatingPoint, SubsystemGroup
from ddgas.model.links import LearnedLinks
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples, Signal

FEWEST_MERGED = 8  # fewer like groups stay apart, and each keeps its own scaling of the states
_OWN = ("name", "first", "count", "operating_point")
_SHARED = tuple(each.name for each in fields(SubsystemGroup) if each.name not in _OWN)


@dataclass(frozen=True)
class MergedGroup(SubsystemGroup):
    """Several groups as one. Messages still name its members as the spec does."""

    # The name, first member and count that the spec gives to each of the groups.
    origins: tuple[tuple[str, int, int], ...] = field(default=(), compare=False, repr=False)

    def in_spec(self, member: int) -> tuple[int, str]:
        """A member's number and name in the spec."""
        row = member - self.first
        for name, first, count in self.origins:
            if row < count:
                return first + row, name if count == 1 else f"{name}[{row}]"
            row -= count
        raise IndexError(member)

    def member_name(self, member: int) -> str:
        return self.in_spec(member)[1]

    def label(self, member: int) -> str:
        return "subsystem {} ({})".format(*self.in_spec(member))


def number_in_spec(network: Network, member: int) -> int:
    """The number that the spec gives to a member of a network that may have been merged."""
    group = network.group_of(member)
    return group.in_spec(member)[0] if isinstance(group, MergedGroup) else member


class Merger:
    """The same network with its like groups merged. Groups with different `tags` stay apart."""

    def __init__(self, original: Network, tags: Sequence[Hashable] | None = None) -> None:
        self.original = original
        alike: dict[Hashable, list[int]] = {}
        for position, group in enumerate(original.groups):
            shape = tuple(getattr(group, name) for name in _SHARED)
            alike.setdefault((shape, tags and tags[position]), []).append(position)
        # For each merged group, the positions of the original groups that it holds.
        self.parts: list[list[int]] = sorted(
            part
            for same in alike.values()
            for part in ([same] if len(same) >= FEWEST_MERGED else [[each] for each in same])
        )

    @property
    def changes_nothing(self) -> bool:
        """Whether no groups are merged."""
        return len(self.parts) == len(self.original.groups)

    @cached_property
    def old_number(self) -> Ints:
        """For each member of the merged network, its number in the original."""
        groups = (self.original.groups[position] for part in self.parts for position in part)
        return np.concatenate([np.arange(g.first, g.first + g.count) for g in groups])

    @cached_property
    def new_number(self) -> Ints:
        """For each member of the original network, its number in the merged one."""
        return np.argsort(self.old_number)

    @cached_property
    def old_known_link(self) -> Ints:
        """For each known link of the merged network, its position in the original."""
        graph = self.original.graph
        return self.old_number if graph.complete else np.arange(len(graph.source))

    @cached_property
    def old_learned_link(self) -> Ints:
        """Likewise for the learned links. Those into one member keep their order."""
        return np.argsort(self.new_number[self.original.learned.target], kind="stable")

    @cached_property
    def network(self) -> Network:
        """The merged network."""
        groups, first = [], 0
        for part in self.parts:
            groups.append(_merged_group([self.original.groups[each] for each in part], first))
            first += groups[-1].count
        return replace(
            self.original, groups=tuple(groups), graph=self._graph(), learned=self._learned()
        )

    def samples(self, samples: Samples, tags: Sequence[Hashable] | None = None) -> Samples:
        """The merged network's samples. Recordings on one clock, with equal `tags`, are joined."""
        firsts = self.new_number[[recording.first for recording in samples]].tolist()

        def clock(index: int) -> Hashable:
            return (
                self.network.position_of(firsts[index]),
                tags and tags[index],
                *(_essence(v) for name, v in vars(samples[index]).items() if name != "first"),
            )

        ordered = sorted(range(len(samples)), key=firsts.__getitem__)
        runs = (list(run) for _, run in groupby(ordered, clock))
        return tuple(_joined([samples[index] for index in run], firsts[run[0]]) for run in runs)

    def _graph(self) -> Graph:
        graph, links = self.original.graph, self.old_known_link
        source, target = (self.new_number[ends[links]] for ends in (graph.source, graph.target))
        return replace(graph, source=source, target=target, kind=graph.kind[links])

    def _learned(self) -> LearnedLinks:
        learned, links = self.original.learned, self.old_learned_link
        source, target = (self.new_number[ends[links]] for ends in (learned.source, learned.target))
        return replace(learned, source=source, target=target, kind=learned.kind[links])


def _merged_group(groups: list[SubsystemGroup], first: int) -> MergedGroup:
    rows = [group.operating_point.rows for group in groups]
    points = np.concatenate(
        [r.repeat(g.count // len(r), 0) for g, r in zip(groups, rows, strict=True)]
    )
    return MergedGroup(
        name=groups[0].name,
        first=first,
        count=len(points),
        operating_point=OperatingPoint(points[:1] if (points == points[0]).all() else points),
        origins=tuple((group.name, group.first, group.count) for group in groups),
        **{name: getattr(groups[0], name) for name in _SHARED},
    )


def _essence(value: Hashable) -> Hashable:
    """What must agree, of a recording's field, for recordings to be joined."""
    if isinstance(value, Signal):
        return value.values.shape[1:]
    return value.tobytes() if isinstance(value, np.ndarray) else value


def _joined(recordings: list[Recording], first: int) -> Recording:
    """Recordings on one clock as one."""
    signals: dict = {
        name: _joined_signal([getattr(each, name) for each in recordings])
        for name, value in vars(recordings[0]).items()
        if isinstance(value, Signal) and len(recordings) > 1
    }
    return replace(recordings[0], first=first, **signals)


def _joined_signal(signals: list[Signal]) -> Signal:
    names = [each.name for each in fields(Signal)]
    return Signal(*(np.concatenate([getattr(each, name) for each in signals]) for name in names))
