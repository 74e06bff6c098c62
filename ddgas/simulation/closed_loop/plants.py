"""The two plants that can be run: the spec's simulator, and the model fitted to the samples.

Both take deviations x (members, width) and u (members, most inputs) from the certificate's
operating point. They give x', or in discrete time the next deviation.
"""

from typing import Protocol

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.simulation.experiments import Plant
from ddgas.simulation.fitted import WeightedTerms, input_points, local_loops


class Dynamics(Protocol):
    """An undisturbed network."""

    graph: Graph  # its linear links

    def own(self, x: Floats, u: Floats) -> Floats:
        """The right side with no links."""

    def coupled(self, x: Floats, u: Floats) -> Floats:
        """The whole right side."""


class TruePlant:
    """The spec's `simulator`."""

    def __init__(self, plant: Plant, network: Network) -> None:
        self.graph = plant.graph
        self._coupled, self._own = plant, plant.without_links()
        self._x, self._u = network.state_points, input_points(network)
        self._origin = self._x if network.discrete else 0.0

    def own(self, x: Floats, u: Floats) -> Floats:
        return self._own.rhs(self._x + x, self._u + u) - self._origin

    def coupled(self, x: Floats, u: Floats) -> Floats:
        return self._coupled.rhs(self._x + x, self._u + u) - self._origin


class FittedPlant:
    """The certificate's witness: one plant that fits the samples, with its learned links."""

    def __init__(self, certificate: NetworkProof) -> None:
        network, learned = certificate.network, certificate.network.learned
        self.graph, self._links = network.graph, []
        self._loops = [(each, each.place()) for each in local_loops(certificate)]
        for index, kind in enumerate(learned.kinds):
            links = np.flatnonzero(learned.kind == index)
            n = len(kind.driven)
            ends = (
                np.s_[learned.target[links], :n],
                np.s_[learned.source[links], : len(kind.driver)],
            )
            coefficients = certificate.link_plants.witness[links, :n, : len(kind.terms)]
            point = np.hstack([network.state_points[end] for end in ends])[:, None]
            self._links.append((WeightedTerms(coefficients * kind.mask, kind.terms, point), ends))

    def own(self, x: Floats, u: Floats) -> Floats:
        total = np.zeros(x.shape)
        for loops, (rows, n, m) in self._loops:
            total[rows, :n] = loops.dynamics(x[rows, None, :n], u[rows, None, :m])[:, 0]
        return total

    def coupled(self, x: Floats, u: Floats) -> Floats:
        total = self.own(x, u)
        if len(self.graph.source):
            total += self.graph.drive(x)
        for terms, (driven, driver) in self._links:
            signals = np.hstack([x[driven], x[driver]])[:, None]
            added = terms(signals)[:, 0]
            np.add.at(total[:, driven[1]], driven[0], added)
        return total
