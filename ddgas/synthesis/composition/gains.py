"""The comparison system  V_i' <= -kappa_i V_i + sum_j rho_ij V_j."""

from dataclasses import dataclass

import numpy as np

from ddgas.certificate.designs import Designs, by_member
from ddgas.model.arrays import Floats, diagonal
from ddgas.model.ball import Ball
from ddgas.model.graph import Graph
from ddgas.verification.matrices import whitener
from ddgas.verification.small_gain import coupling_load, inverse_bounds, link_loads

_ROOM = 1 + 1e-7  # the checker's inequalities are strict
_LEAST = 1e-30  # and its gains positive


@dataclass(frozen=True, eq=False)
class Gains:
    """rho_ij = rho[i] * share[link from j to i], which a complete graph can store in O(M)."""

    graph: Graph
    kappa: Floats
    rho: Floats
    share: Floats

    def inflow(self, values: Floats) -> Floats:
        """sum_j rho_ij values_j, for each i."""
        return self.rho * self.graph.into_targets(self.share * values[self.graph.source])

    def outflow(self, weights: Floats) -> Floats:
        """sum_i weights_i rho_ij, for each j."""
        return self.graph.into_sources(self.share * self.graph.at_targets(weights * self.rho))

    def decay_rate(self, weights: Floats) -> float:
        """The rate that the test gives for V = sum weights_i V_i; not positive if it fails."""
        return float((self.kappa - self.outflow(weights) / weights).min())


def squared_norms(graph: Graph) -> Floats:
    """|D_i|^2 for each subsystem, where D_i is its D_ij side by side."""
    identity = np.broadcast_to(np.eye(graph.width), (graph.size, graph.width, graph.width))
    return np.linalg.eigvalsh(graph.into_targets(link_loads(graph, Ball(identity)).mid))[:, -1]


def paper_gains(graph: Graph, kappa: Floats, pi: Floats, least_eigenvalue: Floats) -> Gains:
    """The paper's rho_i = |D_i|^2 / pi_i and rho_ij = rho_i / lambda_min(P_j).

    >>> pair = Graph.full(2, np.array([[2.0]]))
    >>> gains = paper_gains(pair, np.ones(2), np.full(2, 8.0), np.ones(2))
    >>> round(gains.decay_rate(np.ones(2)), 5)
    0.5
    """
    rho = np.maximum(squared_norms(graph) / pi * _ROOM, _LEAST)
    return Gains(graph, kappa, rho, _ROOM / least_eigenvalue[graph.source])


def directed_gains(graph: Graph, designs: tuple[Designs, ...], amplitude: Floats) -> Gains:
    """The least gains that the designs allow, given each link's direction and size.

    Links into one subsystem share its Pi in the way that is best when sqrt(V) at the source
    of each link is its `amplitude`.
    """
    Xi = inverse_bounds(designs, graph.width)
    whitened = by_member(designs, [whitener(batch.Pi) for batch in designs], graph.width)
    loads = link_loads(graph, Xi)
    felt = loads.mid
    if not graph.complete:
        felt = whitened[graph.target].mT @ felt @ whitened[graph.target]
    size = np.sqrt(np.linalg.eigvalsh(felt)[:, -1].clip(_LEAST**2))
    share = size / amplitude
    load = Ball(whitened.mT) @ coupling_load(graph, loads, share) @ whitened
    rho = np.linalg.eigvalsh(load.mid)[:, -1] + 4 * load.rad.sum((1, 2))
    # Rounding in Pi itself is magnified by its condition number.
    sizes = by_member(designs, [diagonal(batch.Pi) for batch in designs], graph.width)
    condition = (whitened**2 * sizes[..., None]).sum((1, 2))
    kappa = by_member(designs, [batch.kappa for batch in designs])
    return Gains(graph, kappa, np.maximum(rho * (_ROOM + 1e-13 * condition), _LEAST), share)
