"""The feedback loops of the gain matrix: how strong they are, and who is in them."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.graph import Graph
from ddgas.synthesis.composition.gains import Gains

_STEPS = 300


@dataclass(frozen=True, eq=False)
class Loops:
    """Perron estimates for rho_ij / (kappa_i - rate), per strongly connected component."""

    gains: Gains  # with the links between components removed
    room: Floats  # kappa - rate
    inner: Bools  # the links that lie on a cycle
    radius: Floats  # of each member's component
    level: Floats  # the right Perron vector, at most 1 in each component
    role: Floats  # how much each member's gain moves its component's radius, at most 1

    def culprits(self) -> Bools:
        """The members that matter to a loop whose gain is not safely below 1."""
        return (self.radius > 0.999) & (self.role > 1e-3)

    def worst(self) -> tuple[list[int], float]:
        """The strongest cycle, in the direction of its links, and its loop gain.

        The loop gain is per link and in amplitude, so it is proportional to the coupling.
        """
        gains, graph = self.gains, self.gains.graph
        start = int(np.argmax(self.radius * (1 + 1e-6 * self.role)))
        gain = float(np.sqrt(self.radius[start]))
        if graph.complete:
            return sorted(np.argsort(-self.role, kind="stable")[:2].tolist()), gain
        order = np.argsort(gains.share * (self.level[graph.source] + 1e-300), kind="stable")
        strongest = np.zeros(graph.size, dtype=np.int64)
        strongest[graph.target[order]] = order
        path: dict[int, None] = {}
        while start not in path:
            path[start] = None
            start = int(graph.source[strongest[start]])
        cycle = list(path)[list(path).index(start) :][::-1]
        around = np.log(gains.share[strongest[cycle]] * (gains.rho / self.room)[cycle]).mean()
        first = cycle.index(min(cycle))
        return cycle[first:] + cycle[:first], max(gain, float(np.exp(around / 2)))


def components(graph: Graph) -> Ints:
    """A label for each member's strongly connected component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if graph.complete:
        return np.zeros(graph.size, dtype=np.int64)
    links = coo_array((np.ones(len(graph.source)), (graph.source, graph.target)), (graph.size,) * 2)
    return connected_components(links, connection="strong")[1]


def find_loops(gains: Gains, rate: float) -> Loops:
    """Power iteration inside every component at once."""
    graph, room = gains.graph, np.maximum(gains.kappa - rate, 1e-300)
    label = components(graph)
    on_cycle = label[graph.source] == label[graph.target]
    inner = replace(gains, share=gains.share * on_cycle)

    def total(values: Floats) -> Floats:
        return np.bincount(label, values)[label] + 1e-300

    def peak(values: Floats) -> Floats:
        peaks = np.full(label.max() + 1, 1e-300)
        np.maximum.at(peaks, label, values)
        return peaks[label]

    right = left = 1 / total(np.ones(graph.size))
    for _ in range(_STEPS):  # averaging with the last step keeps a periodic graph from cycling
        pushed, pulled = inner.inflow(right) / room, inner.outflow(left / room)
        right, left = (right + pushed / total(pushed)) / 2, (left + pulled / total(pulled)) / 2
    radius = total(left * inner.inflow(right) / room) / total(left * right)
    cyclic = np.bincount(label)[label] > 1
    role = left * right
    return Loops(
        inner, room, on_cycle, radius * cyclic, right / peak(right), role / peak(role) * cyclic
    )
