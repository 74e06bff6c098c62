"""A certificate's controllers as they would be deployed: sampled, held and limited."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.model.network import Network
from ddgas.simulation.fitted import input_points, local_loops

_SAME_INSTANT = 1e-6  # of a hold: a sample this close to the present is taken now


class Feedback:
    """u (members, most inputs) for x (members, width), both deviations from the operating point.

    `hold` (members,) is the time between a member's samples, or 0 for continuous feedback.
    """

    def __init__(self, certificate: NetworkProof, hold: Floats) -> None:
        self.hold, self._is_held = hold, hold > 0
        self.low, self.high = _limits(certificate.network)
        self._loops = [(each, each.place()) for each in local_loops(certificate) if each.gains.size]
        self._all_held = all(hold[each.members].all() for each, _ in self._loops)
        self._none_held = not hold.any()
        self._is_limited = any(group.input_limits for group in certificate.network.groups)
        self._held, self._samples_taken = np.zeros(self.low.shape), np.zeros(len(hold))

    def __call__(self, x: Floats) -> Floats:
        """What the actuators apply."""
        asked = self.asked(x)
        return np.minimum(np.maximum(asked, self.low), self.high) if self._is_limited else asked

    def asked(self, x: Floats) -> Floats:
        """What the controllers ask for, before the limits."""
        if self._none_held:
            return self._law(x)
        if self._all_held:
            return self._held
        return np.where(self._is_held[:, None], self._held, self._law(x))

    def sample(self, t: float, x: Floats) -> float:
        """Renew the held inputs that are due at time t, and return when the next ones are."""
        due = self._is_held & ((self._samples_taken - _SAME_INSTANT) * self.hold <= t)
        if due.any():
            self._held = np.where(due[:, None], self._law(x), self._held)
            self._samples_taken += due
        return float((self._samples_taken * self.hold)[self._is_held].min(initial=np.inf))

    def _law(self, x: Floats) -> Floats:
        u = np.zeros(self.low.shape)
        for loops, (rows, n, m) in self._loops:
            u[rows, :m] = loops.inputs(x[rows, None, :n])[:, 0]
        return u


def _limits(network: Network) -> tuple[Floats, Floats]:
    points = input_points(network)
    ends = np.full((*points.shape, 2), (-np.inf, np.inf))
    for group in network.groups:
        if group.input_limits:
            ends[group.first : group.first + group.count, : len(group.inputs)] = group.input_limits
    return ends[..., 0] - points, ends[..., 1] - points
