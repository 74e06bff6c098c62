"""What is known of the network without its plant: its groups, and who drives whom."""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.links import LearnedLinks

Verdict = Literal["practical", "regional", "conditional", "global"]
VERDICTS: tuple[Verdict, ...] = ("practical", "regional", "conditional", "global")
STRENGTH: dict[str, int] = {verdict: rank for rank, verdict in enumerate(VERDICTS)}


@dataclass(frozen=True, eq=False)
class Network:
    """Groups, whose members are numbered from 0 in order, and the links between the members."""

    name: str
    groups: tuple[SubsystemGroup, ...]
    graph: Graph  # the links whose D_ij is known
    learned: LearnedLinks = field(default_factory=LearnedLinks.none)

    @property
    def size(self) -> int:
        """The number of subsystems, M."""
        return self.graph.size

    @property
    def discrete(self) -> bool:
        """Whether time is discrete."""
        return self.groups[0].discrete

    @cached_property
    def is_disturbed(self) -> bool:
        """Whether some group is, so that the verdict can only be `practical`."""
        return any(group.is_disturbed for group in self.groups)

    @property
    def default_requirement(self) -> Verdict:
        """The weakest verdict that counts as success when the user names none."""
        if self.is_disturbed:
            return "practical"
        plain = not self.learned and all(
            group.is_ideal
            and group.operating_point.is_shared
            and (group.every, group.span) == (1, None)
            for group in self.groups
        )
        return "conditional" if plain else "regional"

    @cached_property
    def all_links(self) -> Graph:
        """The known links and then the learned ones, whose D_ij stands here as zero."""
        graph, learned = self.graph, self.learned
        if not learned:
            return graph
        return Graph(
            graph.size,
            np.concatenate([graph.source, learned.source]),
            np.concatenate([graph.target, learned.target]),
            np.concatenate([graph.kind, np.full(len(learned), len(graph.couplings))]),
            np.concatenate([graph.couplings, np.zeros((1, graph.width, graph.width))]),
        )

    @cached_property
    def state_points(self) -> Floats:
        """Every member's operating state, (M, width), padded with zeros."""
        points = np.zeros((self.size, self.graph.width))
        for group in self.groups:
            n = len(group.states)
            points[group.first : group.first + group.count, :n] = group.operating_point.rows[:, :n]
        return points

    def position_of(self, member: int) -> int:
        """The position of the group that holds a member."""
        return bisect_right(self.groups, member, key=lambda group: group.first) - 1

    def group_of(self, member: int) -> SubsystemGroup:
        """The group that holds a member."""
        return self.groups[self.position_of(member)]

    def label(self, member: int) -> str:
        """A member as messages name it."""
        return self.group_of(member).label(member)
