"""Bringing each member's samples together with those of the members that drive it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball, round_up
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples
from ddgas.verification.data.clocks import clock_skews, speeds
from ddgas.verification.data.evidence import Evidence, Incoming
from ddgas.verification.data.signals import TINY, true_signals


def gather(network: Network, samples: Samples) -> list[Evidence]:
    """The evidence of every member, in batches whose equations have one shape."""
    skews = clock_skews(network, samples)
    samples = tuple(_joined(network, samples))
    groups = [network.group_of(recording.first) for recording in samples]
    everyone = np.arange(network.size)
    signals = [
        true_signals(g, r, everyone[r.members]) for g, r in zip(groups, samples, strict=True)
    ]

    # Every member's states, as the members that it drives meet them.
    x = Ball(np.zeros((network.size, max(r.length for r in samples), network.graph.width)))
    for group, recording, own in zip(groups, samples, signals, strict=True):
        states, skew = own[..., : len(group.states)], skews[recording.members, None, None]
        place = np.s_[recording.members, : recording.length, : len(group.states)]
        x[place] = states.widened(skew * speeds(recording)) if skew.any() else states
    drive = _drive(network.graph, x)

    histories, links = _histories(network), _links_by_target(network)
    numbering, batches = _numbers_in_spec(network), []
    for group, recording, own in zip(groups, samples, signals, strict=True):
        cut = recording.members
        pushed = drive[cut, : recording.length, : len(group.states)]
        whole = Evidence(group, everyone[cut], recording, own, pushed, skews[cut])
        if not network.learned and (histories[cut] == group.history).all():
            batches.append(replace(whole, history=group.history))
            continue
        alike = defaultdict(list)
        for row, member in enumerate(whole.members.tolist()):
            kinds = network.learned.kind[links[member]].tolist()
            alike[int(histories[member]), *kinds].append(row)
        for (history, *_), rows in alike.items():
            numbers = np.array([links[member] for member in whole.members[rows]], dtype=np.int64)
            incoming = tuple(_incoming(network, numbers, x[:, : recording.length], numbering))
            batches.append(replace(whole[np.array(rows)], links=incoming, history=history))
    return batches


def _joined(network: Network, samples: Samples) -> Iterator[Recording]:
    """The recordings, with a group's consecutive ones on one clock joined into one batch."""

    def clock(each: Recording) -> tuple[object, ...]:
        stamps = None if each.time is None else (each.time.tobytes(), each.time_error)
        return network.position_of(each.first), each.derivatives is None, each.run.tobytes(), stamps

    for _, (head, *rest) in groupby(samples, clock):
        yield Recording.join([head, *rest]) if rest else head


def _drive(graph: Graph, x: Ball) -> Ball:
    """sum_j D_ij x_j over the known links, for padded states (M, samples, width)."""
    operations = (graph.in_degree + graph.width + 2)[:, None, None]
    sizes = replace(graph, couplings=np.abs(graph.couplings))
    spread = sizes.drive(x.rad) + operations * 2.0**-52 * sizes.drive(np.abs(x.mid))
    return Ball(graph.drive(x.mid), round_up(spread, operations) + TINY)


def _numbers_in_spec(network: Network) -> Ints:
    """Each member's number as messages give it, which differs where groups were merged."""
    origins = (getattr(g, "origins", [(g.name, g.first, g.count)]) for g in network.groups)
    return np.concatenate(
        [first + np.arange(count) for each in origins for _, first, count in each]
    )


def _histories(network: Network) -> Ints:
    """For each member, the longest history among it and its drivers."""
    own = np.repeat([g.history for g in network.groups], [g.count for g in network.groups])
    graph, longest = network.all_links, own.copy()
    if graph.complete:
        return np.full(network.size, own.max())
    if own.max() > 1:
        np.maximum.at(longest, graph.target, own[graph.source])
    return longest


def _links_by_target(network: Network) -> dict[int, list[int]]:
    """The learned links into each member, sorted by kind."""
    learned, links = network.learned, defaultdict(list)
    order = np.argsort(learned.kind, kind="stable")
    for link, target in zip(order.tolist(), learned.target[order].tolist(), strict=True):
        links[target].append(link)
    return links


def _incoming(network: Network, numbers: Ints, x: Ball, numbering: Ints) -> Iterator[Incoming]:
    """The links (members, links), kind by kind, with their drivers' states taken from x."""
    learned = network.learned
    kinds = learned.kind[numbers[0]]
    for index in np.unique(kinds):
        kind, some = learned.kinds[index], numbers[:, kinds == index]
        sources = learned.source[some]
        points: list[Floats] = [
            network.state_points[learned.target[some], : len(kind.driven)],
            network.state_points[sources, : len(kind.driver)],
        ]
        states = x[sources, :, : len(kind.driver)]
        yield Incoming(
            kind, some, sources, states, np.concatenate(points, -1)[:, :, None], numbering[sources]
        )
