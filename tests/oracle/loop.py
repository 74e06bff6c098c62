"""A plant under a certificate's controllers. States are deviations (runs, members, width)."""

from functools import cached_property

import numpy as np

from tests.oracle.formulas import like, zeros

_DENSE = 300  # the most states whose Jacobian is formed in full, unless all are needed


class ClosedLoop:
    """`plant` gives `change(x, u)`, its right side less that at the point, and `offset`."""

    def __init__(self, plant, claim, rng):
        self.plant, self.claim, self.rng = plant, claim, rng

    def field(self, x):
        """x', or the next state, with no hold, offset or disturbance."""
        return self.plant.change(x, self.claim.control(x))

    def push(self, x, signs):
        """The offset, and the largest disturbance that has these signs."""
        return like(x, self.plant.offset) + like(x, self.claim.disturbance * signs)

    @cached_property
    def chosen(self):
        """Members and states (two index arrays) of the network, or of a linked part if large."""
        real = self.claim.real
        if real.sum() <= _DENSE or self.claim.settles is not None and real.sum() <= 10 * _DENSE:
            return np.nonzero(real)
        inside = np.zeros(len(real), dtype=bool)
        inside[self.rng.integers(len(real))] = True
        source, target = self.claim.ends
        for _ in range(10):
            inside[source[inside[target]][:10]] = inside[target[inside[source]][:10]] = True
            if inside.sum() >= 10:
                break
        return np.nonzero(real & inside[:, None])

    def spread(self, vectors):
        """Rows over the `chosen` states, as states of the network."""
        x = zeros(vectors, len(vectors), *self.claim.real.shape)
        x[:, *self.chosen] = vectors
        return x

    @cached_property
    def unit(self):
        """T over the `chosen` states, such that V(T y) = |y|^2."""
        members, states = self.chosen
        blocks = self.claim.axes[members[:, None], states[:, None], states]
        return blocks * (members[:, None] == members) / np.sqrt(self.claim.weight[members])

    @cached_property
    def jacobians(self):
        """A and BK at the operating point, in the coordinates y; the second only where u is held.

        They only suggest starts and disturbances, so central differences will do.
        """
        closed = self._slope(1.0)
        if not self.claim.hold.any():
            return closed, np.zeros_like(closed)
        unheld = self._slope((self.claim.hold == 0)[:, None])
        return unheld, closed - unheld

    def _slope(self, feedback):
        """The Jacobian in y, with each member's input multiplied by `feedback`."""
        probes = self.spread(self.unit.T)
        steps = 1e-5 * np.minimum(self.claim.room(probes), 1 / np.abs(probes).max((1, 2)))
        x = np.concatenate([probes, -probes]) * np.tile(steps, 2)[:, None, None]
        change = self.plant.change(x, self.claim.control(x) * feedback)
        ahead, behind = np.split(change[:, *self.chosen], 2)
        return np.nan_to_num(np.linalg.solve(self.unit, (ahead - behind).T / (2 * steps)))

    @cached_property
    def pace(self):
        """A bound on the speed of the linearised loop, with or without the held feedback."""
        unheld, held = self.jacobians
        return max(np.linalg.norm(unheld, 2), np.linalg.norm(unheld + held, 2))

    def open_loop_rate(self):
        """The most that any V can decay at near the origin, with the inputs left at their point."""
        poles = np.linalg.eigvals(self._slope(0.0))
        return 1 - np.abs(poles).max() ** 2 if self.claim.discrete else -2 * poles.real.max()

    def slowest(self):
        """The state (1, members, width) from which V falls most slowly near the origin."""
        closed = sum(self.jacobians)
        form = closed.T @ closed if self.claim.discrete else closed + closed.T
        return self.spread((self.unit @ np.linalg.eigh(form)[1][:, -1])[None])

    def random_states(self, count):
        """Certified states: most on the boundary, with all the members excited or only a few."""
        claim, rng = self.claim, self.rng
        shape = (count, *claim.real.shape)
        y = rng.normal(size=shape) * claim.real
        x = np.einsum("mij,rmj->rmi", claim.axes, y)
        along_axes = np.einsum("mij,mkj,rmk->rmi", claim.axes, claim.axes, _one_hot(y))
        x = np.where(rng.random((*shape[:2], 1)) < 0.2, along_axes, x)
        x /= np.sqrt(claim.values(x))[..., None]
        alike = rng.random((count, 1)) < (0.6 if claim.is_regional else 0)
        x *= np.sqrt(np.where(alike, claim.level if claim.is_regional else 1, 1 / claim.weight))[
            ..., None
        ]
        few = rng.random(shape[:2]) < np.where(rng.random((count, 1)) < 0.6, 1, 3 / shape[1])
        few[np.arange(count), rng.integers(shape[1], size=count)] = True
        x *= few[..., None]
        inner = 10 ** (-3 * rng.random(count) ** 2) * (rng.random(count) < 0.4)
        size = np.where(inner, inner, 1) if claim.is_regional else 10 ** rng.uniform(-2, 3, count)
        return x * (size * claim.room(x))[:, None, None]


def _one_hot(y):
    """Only the largest entry of each member's vector."""
    return y * (np.abs(y) == np.abs(y).max(-1, keepdims=True))
