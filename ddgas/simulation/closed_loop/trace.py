"""What is kept of a run: V and the largest state, and a few members' states for figures."""

from dataclasses import dataclass, field

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup

_FOLLOWED = 24


@dataclass(eq=False)
class Track:
    """One group: some of its members, the chosen one first, and the range of all of them."""

    group: SubsystemGroup
    members: Ints
    states: list[Floats] = field(default_factory=list)
    low: list[Floats] = field(default_factory=list)
    high: list[Floats] = field(default_factory=list)

    @classmethod
    def around(cls, group: SubsystemGroup, member: int) -> "Track":
        """Follow `member`, and others spread evenly over its group."""
        others = np.linspace(group.first, group.first + group.count - 1, _FOLLOWED).round()
        return cls(group, np.r_[member, np.setdiff1d(others.astype(int), member)])

    def add(self, x: Floats) -> None:
        """Record the network's state."""
        group = self.group
        own = x[group.first : group.first + group.count, : len(group.states)].T.copy()
        self.states.append(own[:, self.members - group.first].T)
        self.low.append(own.min(1))
        self.high.append(own.max(1))


@dataclass(eq=False)
class Trace:
    """Values at each recorded time."""

    tracks: list[Track]
    times: list[float] = field(default_factory=list)
    log_v: list[float] = field(default_factory=list)  # log of V(t) / V(0)
    peak: list[float] = field(default_factory=list)  # the largest |state|

    def add(self, t: float, x: Floats, log_v: float) -> None:
        """Record a point."""
        self.times.append(t)
        self.log_v.append(log_v)
        self.peak.append(float(np.abs(x).max()))
        for track in self.tracks:
            track.add(x)
