"""Members alike enough to be designed by one tuning, each from its own data."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball
from ddgas.model.goals import Goals
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.synthesis.sos.designer import Designed
from ddgas.synthesis.sos.request import Request, Settings
from ddgas.synthesis.sos.structure import Structure, structures
from ddgas.synthesis.tuning.budget import Budget, given_pi

_first = attrgetter("first")


@dataclass(frozen=True)
class Tuning:
    """How to turn a member's coupling strength sigma into kappa and Pi."""

    settings: Settings
    rate: float  # the decay left for the network, when kappa is tuned
    margin: float  # on sigma, when kappa is tuned
    split: float  # tuned kappa: allowance = split * sigma; given kappa: allowance = split * kappa
    cap: float = np.inf  # the most sigma that the members can withstand


@dataclass(frozen=True, eq=False)
class Family:
    """Members of one group whose data shows the same structure."""

    index: int  # of the group
    group: SubsystemGroup
    members: Ints
    plants: Plants  # of the whole group
    extent: Floats  # the size of each state in the group's samples
    recordings: Samples  # of the whole group
    structures: list[Structure]
    goals: Goals
    # Single members' designs by request, as choosing the budget and tuning ask many of them twice.
    tried: dict[Hashable, Designed] = field(default_factory=dict)

    @property
    def kappa(self) -> float | None:
        """As the spec gives it."""
        return self.goals.kappa[self.index]

    @property
    def pi(self) -> float | None:
        """As the spec gives it, or as the composition needs it."""
        return given_pi(self.goals)[self.index]

    def box(self, members: Ints | int) -> Ball:
        """The members' plants."""
        rows = members - self.group.first
        return Ball(self.plants.centre[rows], self.plants.radius[rows])

    def logged(self, member: int) -> tuple[Floats, Floats]:
        """A member's logged deviations: states (samples, states) and inputs (samples, inputs)."""
        recording = self.recordings[bisect_right(self.recordings, member, key=_first) - 1]
        row, n = member - recording.first, len(self.group.states)
        point = self.group.points(np.array([member]))
        states, inputs = recording.states.values[row], recording.inputs.values[row]
        return states - point[:, :n], inputs - point[:, n:]

    def request(self, members: Ints, tuning: Tuning, budget: Budget) -> Request:
        """What the tuning asks of these members."""
        n, least = len(self.group.states), self.goals.min_decay_rate or 0.0
        sigma = np.minimum(budget.strength[members], tuning.cap)
        if self.kappa is None:
            sigma = sigma * tuning.margin
            allowance = sigma * tuning.split
            kappa = tuning.rate + allowance
        else:
            kappa = np.full(len(members), self.kappa)
            allowance = (kappa - least) * tuning.split
        size = sigma**2 / np.where(allowance > 0, allowance, 1.0)
        if self.pi is not None:
            size = np.where(size > 0, size, 0.1 * tuning.settings.slack)
        outputs = tuple(map(tuple, budget.outputs[self.index].tolist()))
        box = self.box(members)
        Pi = size[:, None, None] * budget.direction[members, :n, :n]
        settings = replace(tuning.settings, outputs=outputs)
        return Request(self.group, settings, members, box.mid, box.rad, kappa, Pi)


def find_families(
    network: Network, plants: tuple[Plants, ...], samples: Samples, goals: Goals
) -> list[Family]:
    """Sort every group's members by which equations their inputs and nonlinear terms enter."""
    families = []
    for index, (group, known) in enumerate(zip(network.groups, plants, strict=True)):
        start = bisect_left(samples, group.first, key=_first)
        recordings = samples[start : bisect_left(samples, group.first + group.count, key=_first)]
        extent = _extent(network, recordings)
        seen = ~Ball(known.centre, known.radius).may_be_zero()
        inputs = np.s_[..., len(group.dictionary) :]
        driven = seen[inputs].any(-1, keepdims=True)
        rank = _rank(known.centre[inputs] * seen[inputs], known.radius[inputs] * driven)
        actuated = driven & (rank >= driven.sum((1, 2)))[:, None, None]
        linear = np.array([sum(t) == 1 for t in group.dictionary] + [False] * len(group.inputs))
        marks = np.concatenate([seen & ~actuated & ~linear, driven, actuated], -1)
        keys = np.packbits(marks.reshape(group.count, -1), axis=1)
        _, firsts, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        for kind, row in enumerate(firsts):
            members = group.first + np.flatnonzero(which == kind)
            options = structures(group, seen[row], int(rank[row]))
            families.append(
                Family(index, group, members, known, extent, recordings, options, goals)
            )
    return families


def _extent(network: Network, recordings: Samples) -> Floats:
    """How far each state of one group moves from the operating point."""
    reaches = []
    for recording in recordings:
        values = recording.states.values
        point = network.state_points[recording.members, None, : values.shape[-1]]
        deviation = values - point if point.any() else values
        # Over the members first, which is far faster than over both axes at once.
        reaches.append(np.maximum(deviation.max(0), -deviation.min(0)).max(0))
    return np.max(reaches, 0)


def _rank(B: Floats, radius: Floats) -> Ints:
    """A rank that every matrix within `radius` of B has at least."""
    if not B.size:
        return np.zeros(len(B), dtype=np.int64)
    for axis in (1, 2):
        size = np.abs(B).max(axis, keepdims=True)
        B, radius = (each / np.where(size > 0, size, np.inf) for each in (B, radius))
    noise = np.linalg.norm(radius, axis=(1, 2)) + 1e-9
    return (np.linalg.svd(B, compute_uv=False) > noise[:, None]).sum(1)
