"""What a member must withstand from its neighbours, before their designs are known.

A member that spends s of its decay rate on its links needs Pi >= Lambda / s, where Lambda is the
sum over its links of (sigma / sigma_e) D_e Xi_source D_e', sigma_e is a link's size and sigma the
sum of those. The neighbours' Xi is guessed in one of two ways: it is the member's own, or it is
a shape that each group promises to keep below.
"""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.model.arrays import Floats, Ints, diagonal
from ddgas.model.ball import Ball
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.verification.small_gain import link_loads

_DUST = 1e-9  # of the largest entry of any link; the margin in Pi covers the smaller ones


@dataclass(frozen=True, eq=False)
class Coupling:
    """The links into the members of one group, and the states that other members read.

    Lambda = sum_ab like[a, b] E_a Xi E_b' + p `promised`, where E_a is the unit matrix of
    `entries[a]`, and p is any number with Xi <= p `promise` on the `read` states.
    """

    read: Ints
    entries: Ints  # (entries, 2): rows and columns of D
    like: Floats  # (members, entries, entries)
    promised: Floats  # (members, states, states)
    promise: Floats | None = None  # (states, states)

    def times(self, factor: Floats) -> "Coupling":
        """The same with each member's links scaled by its factor (members,)."""
        squared = factor[:, None, None] ** 2
        return replace(self, like=self.like * squared, promised=self.promised * squared)


def among_like_neighbours(network: Network, graph: Graph, extents: list[Floats]) -> list[Coupling]:
    """Each group's coupling if neighbours have a member's own Xi. Unlike ones are left out."""
    names = [group.states for group in network.groups]
    shape = np.repeat([names.index(each) for each in names], [g.count for g in network.groups])
    radius = np.zeros_like(graph.couplings) if graph.radius is None else graph.radius
    couplings = []
    for group, extent, read in zip(
        network.groups, extents, _read_states(network, graph), strict=True
    ):
        n, own = len(group.states), slice(group.first, group.first + group.count)
        into = (graph.target >= own.start) & (graph.target < own.stop) | graph.complete
        links = np.flatnonzero(into & (shape[graph.source] == shape[group.first]))
        units = extent[:n] / extent[:n, None]
        D, R = (each[graph.kind[links], :n, :n] * units for each in (graph.couplings, radius))
        largest = (np.abs(D) + R).max(0, initial=0.0)
        present = largest > _DUST * largest.max()
        D, R, back = D[:, present], R[:, present], 1 / units[present]
        size = np.linalg.norm(D, axis=1) + 1e-300
        # Each entry of the radius counts as a link of its own.
        squares = D[:, :, None] * D[:, None] / size[:, None, None] + R[:, None] * np.eye(len(back))
        total, summed = (_sum_into(graph, links, each, own) for each in (size + R.sum(1), squares))
        like = total[:, None, None] * summed * np.outer(back, back)
        couplings.append(Coupling(read, np.argwhere(present), like, np.zeros((group.count, n, n))))
    return couplings


def under_promises(network: Network, graph: Graph, promises: list[Floats]) -> list[Coupling]:
    """Each group's coupling if every group keeps its Xi below its promise (states, states)."""
    Xi = np.zeros((network.size, graph.width, graph.width))
    for group, promise in zip(network.groups, promises, strict=True):
        Xi[group.first : group.first + group.count, : len(promise), : len(promise)] = promise
    loads, felt = link_loads(graph, Ball(Xi)).mid, diagonal(Xi)[graph.target]
    size = np.sqrt((diagonal(loads) / np.where(felt > 0, felt, 1.0)).sum(-1)) + 1e-300
    total = graph.into_targets(size)[:, None, None] * graph.into_targets(
        loads / size[:, None, None]
    )
    return [
        Coupling(
            read=read,
            entries=np.zeros((0, 2), dtype=int),
            like=np.zeros((group.count, 0, 0)),
            promised=total[group.first : group.first + group.count, : len(promise), : len(promise)],
            promise=promise,
        )
        for group, promise, read in zip(
            network.groups, promises, _read_states(network, graph), strict=True
        )
    ]


def _sum_into(graph: Graph, links: Ints, values: Floats, members: slice) -> Floats:
    """For each of the members, the sum of the values of those of the links that reach it."""
    if graph.complete:
        count = members.stop - members.start
        return np.broadcast_to(values.sum(0) * (1 - 1 / len(links)), (count, *values.shape[1:]))
    sums = np.zeros((members.stop - members.start, *values.shape[1:]))
    np.add.at(sums, graph.target[links] - members.start, values)
    return sums


def _read_states(network: Network, graph: Graph) -> list[Ints]:
    """For each group, the states that some link reads; all of them if none does."""
    sizes = np.abs(graph.couplings) + (0.0 if graph.radius is None else graph.radius)
    sent = graph.into_sources(sizes.max(1)[graph.kind])
    largest = (sent[g.first : g.first + g.count, : len(g.states)].max(0) for g in network.groups)
    return [np.flatnonzero(each >= _DUST * each.max()) for each in largest]
