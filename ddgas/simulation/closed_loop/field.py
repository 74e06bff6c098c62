"""The true network as a vector field, with or without the controllers."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.model.graph import Graph
from ddgas.simulation.closed_loop.feedback import Feedback
from ddgas.simulation.experiments import Plant

_ROUNDING = 4 * np.finfo(float).eps  # of a short formula, relative to its terms
_DIFFERENCE = 1e-5  # the relative step of central differences
_FACTORED_STATES = 10_000  # past these sizes, links could fill the sparse LU factors
_FACTORED_LINKS = 10_000


class Field:
    """x' for deviations x (members, width) from the certificate's operating point.

    With no `feedback`, the inputs stay at the operating point.
    """

    def __init__(self, plant: Plant, certificate: NetworkProof, feedback: Feedback | None) -> None:
        groups, graph = certificate.network.groups, plant.graph
        self.shape = graph.size, graph.width
        self._plant, self._feedback = plant, feedback
        self._uncoupled = replace(plant, graph=Graph.empty(*self.shape))
        self._x, self._u = np.zeros(self.shape), np.zeros(plant.input_offset.shape)
        for group in groups:
            rows = slice(group.first, group.first + group.count)
            self._x[rows, : len(group.states)] = group.state_offset
            self._u[rows, : len(group.inputs)] = group.input_offset
        self.rest_error = self._rest_error()

    def __call__(self, x: Floats) -> Floats:
        """x' of the coupled network."""
        return self._velocity(self._plant, x)

    def rounding(self, x: Floats, velocity: Floats) -> Floats:
        """An estimate of the error in x', where the inputs cancel terms much larger than it."""
        drift = self._uncoupled.rhs(self._x + x, self._u)
        return _ROUNDING * (np.abs(drift) + np.abs(velocity))

    def blocks(self, x: Floats, scale: Floats) -> Floats:
        """Each member's own Jacobian. Without the links, one difference serves all members."""
        steps = _DIFFERENCE * np.maximum(np.abs(x), scale) + 1e-8 * np.abs(self._x)
        columns = []
        for k, direction in enumerate(np.eye(self.shape[1])):
            ahead, behind = (
                self._velocity(self._uncoupled, x + sign * steps * direction) for sign in (1, -1)
            )
            columns.append((ahead - behind) / (2 * steps[:, k, None]))
        return np.nan_to_num(np.stack(columns, -1), posinf=0.0, neginf=0.0)

    def jacobian(self, x: Floats, scale: Floats) -> sparse.csc_matrix:
        """A sparse Jacobian. It only steers Newton's method, so dense links may be left out."""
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

    def _velocity(self, plant: Plant, x: Floats) -> Floats:
        u = self._u if self._feedback is None else self._u + self._feedback(x)
        return plant.rhs(self._x + x, u)

    def _rest_error(self) -> Floats:
        """The error in x' that comes from adding small deviations to the operating point."""
        error, rhs = np.zeros(self.shape), self._uncoupled.rhs
        nudge = 1e-8
        for k in np.flatnonzero(np.c_[self._x, self._u].any(0)):
            point = np.c_[self._x, self._u]
            point[:, k] *= 1 + nudge
            error += np.abs(rhs(*np.hsplit(point, [self.shape[1]])) - rhs(self._x, self._u))
        coupled = replace(self._plant.graph, couplings=np.abs(self._plant.graph.couplings))
        return _ROUNDING * (error / nudge + coupled.drive(np.abs(self._x)))
