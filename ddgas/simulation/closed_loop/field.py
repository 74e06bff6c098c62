"""The network's right side, with or without the controllers, and with any disturbance."""

from dataclasses import replace
from math import inf

import numpy as np
from scipy import sparse

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.model.arrays import Floats
from ddgas.simulation.closed_loop.feedback import Feedback
from ddgas.simulation.closed_loop.plants import Dynamics
from ddgas.simulation.fitted import input_points

_ROUNDING = 4 * np.finfo(float).eps  # of a short formula, relative to its terms
_DIFFERENCE = 1e-5  # the relative step of central differences
_FACTORED_STATES = 10_000  # past these sizes, links could fill the sparse LU factors
_FACTORED_LINKS = 10_000
_DISTURBANCE_PERIOD = 0.25  # of 1 / decay_rate: the longest that a disturbance keeps its sign


class Field:
    """x', or the next x, for deviations x (members, width) from the certificate's operating point.

    With no `feedback`, the inputs stay at the operating point. `bound` (members, width) is the
    size of the disturbance, which always takes the sign that raises V: w = bound * sign(P x).
    """

    def __init__(
        self, plant: Dynamics, certificate: NetworkProof, feedback: Feedback | None, bound: Floats
    ) -> None:
        network, designs = certificate.network, certificate.designs
        self.shape, self.discrete, self.feedback = bound.shape, network.discrete, feedback
        self._plant, self._bound = plant, bound
        self._w: Floats = np.zeros(bound.shape)
        self._P = by_member(designs, [batch.P for batch in designs], bound.shape[1])
        self._period = _DISTURBANCE_PERIOD / certificate.decay_rate if bound.any() else inf
        self._x, self._u = network.state_points, input_points(network)
        self._no_input = np.zeros(self._u.shape)
        self.rest_error = self._rest_error()

    @property
    def is_sampled(self) -> bool:
        """Whether a held input or the disturbance makes x' jump from time to time."""
        return self._period < inf or (self.feedback is not None and bool(self.feedback.hold.any()))

    def __call__(self, x: Floats) -> Floats:
        """The right side of the coupled network."""
        undisturbed = self._plant.coupled(x, self.inputs(x))
        return undisturbed if self._period == inf else undisturbed + self._w

    def inputs(self, x: Floats) -> Floats:
        """The inputs (members, most inputs) that act on the plant."""
        return self._no_input if self.feedback is None else self.feedback(x)

    def sample(self, t: float, x: Floats) -> float:
        """Renew the held inputs and the disturbance at time t; return when to do so again."""
        if self._period < inf:
            self._w = self._worst_disturbance(x)
        return min(t + self._period, inf if self.feedback is None else self.feedback.sample(t, x))

    def next_state(self, x: Floats) -> Floats:
        """One step in discrete time."""
        undisturbed = self(x)
        if self._period == inf:
            return undisturbed
        return undisturbed + self._worst_disturbance(undisturbed)

    def rounding(self, x: Floats, velocity: Floats) -> Floats:
        """An estimate of the error in x', where the inputs cancel terms much larger than it."""
        return _ROUNDING * (np.abs(self._plant.own(x, self._no_input)) + np.abs(velocity))

    def blocks(self, x: Floats, scale: Floats) -> Floats:
        """Each member's own Jacobian. Without the links, one difference serves all members."""
        steps = _DIFFERENCE * np.maximum(np.abs(x), scale) + 1e-8 * np.abs(self._x)
        columns = []
        for k, direction in enumerate(np.eye(self.shape[1])):
            ends = x + steps * direction, x - steps * direction
            ahead, behind = (self._plant.own(end, self.inputs(end)) for end in ends)
            columns.append((ahead - behind) / (2 * steps[:, k, None]))
        return np.nan_to_num(np.stack(columns, -1), posinf=0.0, neginf=0.0)

    def jacobian(self, x: Floats, scale: Floats) -> sparse.csc_matrix:
        """A sparse Jacobian. It only steers Newton's method, so links may be left out."""
        graph, (size, width) = self._plant.graph, self.shape
        blocks, rows, columns = self.blocks(x, scale), np.arange(size), np.arange(size)
        if not graph.complete and (
            x.size <= _FACTORED_STATES and len(graph.source) <= _FACTORED_LINKS
        ):
            blocks = np.concatenate([blocks, graph.couplings[graph.kind]])
            rows, columns = np.r_[rows, graph.target], np.r_[columns, graph.source]
        block, i, j = np.nonzero(blocks)
        places = rows[block] * width + i, columns[block] * width + j
        return sparse.csc_matrix((blocks[block, i, j], places), shape=(x.size, x.size))

    def _worst_disturbance(self, x: Floats) -> Floats:
        return np.copysign(self._bound, np.einsum("mij,mj->mi", self._P, x))

    def _rest_error(self) -> Floats:
        """The error in x' that comes from adding small deviations to the operating point."""
        point, width, nudge = np.c_[self._x, self._u], self.shape[1], 1e-8
        error, at_rest = np.zeros(self.shape), self._plant.own(0 * self._x, self._no_input)
        for k in np.flatnonzero(point.any(0)):
            moved = nudge * point * (np.arange(point.shape[1]) == k)
            error += np.abs(self._plant.own(*np.hsplit(moved, [width])) - at_rest)
        sizes = replace(self._plant.graph, couplings=np.abs(self._plant.graph.couplings))
        stored = np.abs(self._x) * self.discrete  # the next state is rounded as a whole
        return _ROUNDING * (error / nudge + sizes.drive(np.abs(self._x)) + stored)
