"""Condition 3: from the local inequalities to the network's decay rate and the bounds on V."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs, by_member
from ddgas.model.arrays import Bools, Floats, diagonal
from ddgas.model.ball import Ball
from ddgas.model.graph import Graph
from ddgas.verification.conditions import Conditions
from ddgas.verification.matrices import inverse_bound, is_positive_definite


def inverse_bounds(designs: tuple[Designs, ...], width: int) -> Ball:
    """Every member's bound on Xi = inverse(P), padded to (M, width, width)."""
    bounds = [inverse_bound(batch.P) for batch in designs]
    return Ball(
        by_member(designs, [bound.mid for bound in bounds], width),
        by_member(designs, [bound.rad for bound in bounds], width),
    )


def link_loads(graph: Graph, Xi: Ball) -> Ball:
    """For each link, a matrix (links, width, width) above D Xi_source D' for all its D.

    With a radius, (D + Delta) Xi (D + Delta)' <= (1 + e) D Xi D' + (1 + 1/e) (a'r) diag(r / a) for
    any e > 0 and a > 0, where r_k = sum_j |Delta_kj| sqrt(Xi_jj).
    """
    D, sent = graph.couplings[graph.kind], Xi[graph.source]
    loads = D @ sent @ D.mT
    if graph.radius is None:
        return loads
    r = (graph.radius[graph.kind] @ Ball(sent.rearranged(diagonal).root()[..., None]))[..., 0]
    felt = diagonal(Xi.mid)[graph.target]  # this choice of a and e does not depend on the units
    a = np.where(felt > 0, felt, 1.0) ** -0.5
    ratio = (r.mid * a).sum(-1) / np.sqrt((np.abs(diagonal(loads.mid)) * a * a).sum(-1) + 1e-300)
    e = Ball(np.clip(ratio, 1e-15, 1e15)[:, None, None])
    spread = (r * Ball(a).reciprocal() * (r * a).sum(-1)[:, None])[:, None] * np.eye(graph.width)
    return loads * (e + 1.0) + spread * (e.reciprocal() + 1.0)


def coupling_load(graph: Graph, loads: Ball, share: Floats) -> Ball:
    """For each subsystem, the sum of its `link_loads`, each divided by its share."""
    per_link = loads * Ball(share).reciprocal()[:, None, None]
    return per_link.summed(graph.into_targets, graph.in_degree[:, None, None])


def each_definite(designs: tuple[Designs, ...], matrices: list[Ball]) -> Bools:
    """Whether each member's matrix is positive definite; there is a stack for each batch."""
    return by_member(designs, [1.0 * is_positive_definite(m) for m in matrices]) > 0


def gaps_below(designs: tuple[Designs, ...], ceiling: Floats, factor: Ball) -> list[Ball]:
    """ceiling I - factor P, for each batch; both numbers are given for every member."""
    return [
        ceiling[b.members, None, None] * np.eye(b.P.shape[-1]) - factor[b.members, None, None] * b.P
        for b in designs
    ]


def small_gain_conditions(certificate: NetworkProof, graph: Graph, Xi: Ball) -> Conditions:
    """V' <= -decay_rate V and lower |x|^2 <= V <= upper |x|^2, for the linearised links."""
    designs, gain, bounds = certificate.designs, certificate.small_gain, certificate.bounds
    kappa = by_member(designs, [batch.kappa for batch in designs])
    load = coupling_load(graph, link_loads(graph, Xi), gain.share)
    room = [
        Ball(b.Pi) * gain.rho[b.members, None, None]
        - load[b.members, : b.P.shape[-1], : b.P.shape[-1]]
        for b in designs
    ]
    felt = (Ball(gain.weight) * gain.rho).summed(graph.at_targets, graph.size) * gain.share
    # Links may repeat, so a subsystem can have more of them than there are subsystems.
    outflow = felt.summed(graph.into_sources, graph.into_sources(np.ones_like(gain.share)))
    surplus = (Ball(kappa) - certificate.decay_rate) * gain.weight
    upper, lower = (
        gaps_below(designs, np.full(graph.size, bound), Ball(gain.weight))
        for bound in (bounds.upper, bounds.lower)
    )
    holds = {
        "its weight or gain rho is not positive": (gain.weight > 0) & (gain.rho > 0),
        "its coupling exceeds what its gain rho allows for": each_definite(designs, room),
        "the small-gain test fails at the claimed decay rate": (surplus - outflow).is_positive(),
        "V exceeds its stated upper bound": each_definite(designs, upper),
        "V falls below its stated lower bound": each_definite(designs, [-gap for gap in lower]),
    }
    if gain.method == "column_sum":
        holds["its weight is not 1, as the column-sum test needs"] = gain.weight == 1
    return holds
