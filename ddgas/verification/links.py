"""Learned links as linear ones: C psi(x_i, x_j) = E x_i + D x_j, with E and D in balls."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.certificate.designs import Designs, SectorDesigns, by_member
from ddgas.certificate.plants import LinkPlants
from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.model.terms import slopes_of_all
from ddgas.verification.sector.local import slope_box


@dataclass(frozen=True, eq=False)
class LinearLinks:
    """All the links as a graph with a `radius`, and the sum `own` (M, width, width) of each E."""

    graph: Graph
    own: Ball


def state_boxes(designs: tuple[Designs, ...], width: int) -> Floats:
    """The half-widths (M, width) of the box that each member's state is proved to stay in."""
    boxes = [
        slope_box(batch)[:, : batch.P.shape[-1]]
        if isinstance(batch, SectorDesigns)
        else np.full(batch.P.shape[:2], np.inf)
        for batch in designs
    ]
    return by_member(designs, boxes, width)


@np.errstate(all="ignore")
def linearise(network: Network, coefficients: LinkPlants, boxes: Floats) -> LinearLinks:
    """The links' slopes while every state keeps within `boxes` (M, width)."""
    known, learned, width = network.graph, network.learned, network.graph.width
    if not learned:
        nothing = np.broadcast_to(0.0, (network.size, width, width))
        return LinearLinks(known, Ball(nothing, nothing))
    E, D = (Ball(np.zeros((len(learned), width, width))) for _ in range(2))
    for index, kind in enumerate(learned.kinds):
        links, n, other = np.flatnonzero(learned.kind == index), len(kind.driven), len(kind.driver)
        reach, points = (
            np.hstack([each[learned.target[links], :n], each[learned.source[links], :other]])
            for each in (boxes, network.state_points)
        )
        entries = np.s_[links, :n, : len(kind.terms)]
        C = Ball(coefficients.centre[entries] * kind.mask, coefficients.radius[entries] * kind.mask)
        slopes = C @ slopes_of_all(kind.terms, reach, points)
        E[links, :n, :n], D[links, :n, :other] = slopes[..., :n], slopes[..., n:]
    graph = replace(
        network.all_links,
        kind=np.concatenate([known.kind, len(known.couplings) + np.arange(len(learned))]),
        couplings=np.concatenate([known.couplings, D.mid]),
        radius=np.concatenate([np.zeros_like(known.couplings), D.rad]),
    )
    into = Graph(network.size, learned.source, learned.target, learned.kind, D.mid)
    return LinearLinks(graph, E.summed(into.into_targets, into.in_degree[:, None, None]))
