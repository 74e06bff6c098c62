"""What is kept of a run: V and the largest state, and some members' states and inputs."""

from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup

End = Literal["settled", "horizon", "at_rest", "diverged", "step_limit", "rounding", "failed"]
COMPLETE: tuple[End, ...] = ("settled", "horizon", "at_rest")

_FOLLOWED = 24
_DIVERGED = 1e6


@dataclass(eq=False)
class Track:
    """One group: some of its members, the chosen one first, and the range of all of them."""

    group: SubsystemGroup
    members: Ints
    states: list[Floats] = field(default_factory=list)  # each (members, states)
    inputs: list[Floats] = field(default_factory=list)  # each (members, inputs)
    low: list[Floats] = field(default_factory=list)
    high: list[Floats] = field(default_factory=list)

    @classmethod
    def around(cls, group: SubsystemGroup, member: int) -> "Track":
        """Follow `member`, and others spread evenly over its group."""
        others = np.linspace(group.first, group.first + group.count - 1, _FOLLOWED).round()
        return cls(group, np.r_[member, np.setdiff1d(others.astype(int), member)])

    def add(self, x: Floats, u: Floats) -> None:
        """Record the network's state and inputs."""
        group = self.group
        own = x[group.first : group.first + group.count, : len(group.states)].T.copy()
        self.states.append(own[:, self.members - group.first].T)
        self.inputs.append(u[self.members, : len(group.inputs)])
        self.low.append(own.min(1))
        self.high.append(own.max(1))


@dataclass(eq=False)
class Trace:
    """Values at each recorded time, in deviations from the operating point."""

    tracks: list[Track]
    usual_size: float  # of the states: that of the start, or of the band that they settle in
    log_start: float = 0.0  # log of V(0)
    times: list[float] = field(default_factory=list)
    log_v: list[float] = field(default_factory=list)  # log of V(t) / V(0)
    peak: list[float] = field(default_factory=list)  # the largest |state|
    last_peak: tuple[int, int] = (0, 0)  # the member and the state that give the last `peak`

    def add(self, t: float, x: Floats, log_v: float, u: Floats | None) -> None:
        """Record a point. The inputs are needed only if there are `tracks`."""
        self.times.append(t)
        self.log_v.append(log_v)
        self.last_peak = divmod(int(np.abs(x).argmax()), x.shape[1])
        self.peak.append(float(abs(x[self.last_peak])))
        for track in self.tracks:
            assert u is not None
            track.add(x, u)

    @property
    def has_diverged(self) -> bool:
        """Whether the largest state has grown a millionfold."""
        return self.peak[-1] > _DIVERGED * self.usual_size


@dataclass(eq=False)
class Run:
    """A path, why it ended, and for a closed loop how it compares with the certificate.

    The times are those at which each thing first happened.
    """

    trace: Trace
    end: End = "step_limit"
    steps: int = 0
    implicit_steps: int = 0
    least_rate: float = inf  # of -V'/V, or of 1 - V(k+1)/V(k)
    left_envelope: float | None = None
    too_slow: float | None = None  # that rate was below `decay_rate`
    left_band: float | None = None  # a state was outside `settles_within`, when it was due inside
    in_band_since: float | None = None  # from then to the end, all the states were inside
    saturated: float | None = None  # a controller asked for more than its limits
    left_domain: float | None = None
    peak_input: float = 0.0  # the largest |u| that was asked for, as logged

    @property
    def violated(self) -> bool:
        """Whether the path contradicts the claimed decay."""
        return (self.left_envelope, self.too_slow, self.left_band) != (None, None, None)
