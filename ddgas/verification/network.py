"""From the local inequalities to the network's decay rate, bounds and region."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs, by_member
from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.graph import Graph
from ddgas.verification.conditions import Conditions
from ddgas.verification.matrices import inverse_bound, is_positive_definite


def inverse_bounds(designs: tuple[Designs, ...], width: int) -> Ball:
    """Every member's bound on Xi = inverse(P), padded."""
    bounds = [inverse_bound(batch.P) for batch in designs]
    return Ball(
        by_member(designs, [bound.mid for bound in bounds], width),
        by_member(designs, [bound.rad for bound in bounds], width),
    )


def coupling_load(graph: Graph, Xi: Ball, share: Floats) -> Ball:
    """For each subsystem i, the sum over its links of D_ij Xi_j D_ij' / share."""
    D = graph.couplings[graph.kind]
    per_link = (D @ Xi[graph.source] @ D.mT) * Ball(share).reciprocal()[:, None, None]
    return per_link.summed(graph.into_targets, graph.in_degree[:, None, None])


@np.errstate(all="ignore")
def network_conditions(certificate: NetworkProof) -> Conditions:
    """The small-gain test and, unless the verdict is global, the invariant region."""
    graph, designs, gain = certificate.network.graph, certificate.designs, certificate.small_gain
    kappa = by_member(designs, [batch.kappa for batch in designs])
    level = by_member(designs, [batch.level for batch in designs])

    def definite(matrices: list[Ball]) -> np.ndarray:
        return by_member(designs, [1.0 * is_positive_definite(m) for m in matrices]) > 0

    def below(ceiling: Floats, factor: Ball) -> list[Ball]:
        """ceiling I - factor P."""
        return [
            ceiling[b.members, None, None] * np.eye(b.P.shape[-1])
            - factor[b.members, None, None] * b.P
            for b in designs
        ]

    load = coupling_load(graph, inverse_bounds(designs, graph.width), gain.share)
    room = [
        Ball(b.Pi) * gain.rho[b.members, None, None]
        - load[b.members, : b.P.shape[-1], : b.P.shape[-1]]
        for b in designs
    ]
    felt = (Ball(gain.weight) * gain.rho).summed(graph.at_targets, graph.size) * gain.share
    # Links may repeat, so a subsystem can have more of them than there are subsystems.
    outflow = felt.summed(graph.into_sources, graph.into_sources(np.ones_like(gain.share)))
    surplus = (Ball(kappa) - certificate.decay_rate) * gain.weight
    everywhere, bounds = np.ones(graph.size), certificate.bounds
    holds = {
        "its weight or gain rho is not positive": (gain.weight > 0) & (gain.rho > 0),
        "its coupling exceeds what its gain rho allows for": definite(room),
        "the small-gain test fails at the claimed decay rate": (surplus - outflow).is_positive(),
        "V exceeds its stated upper bound": definite(
            below(bounds.upper * everywhere, Ball(gain.weight))
        ),
        "V falls below its stated lower bound": definite(
            [-matrix for matrix in below(bounds.lower * everywhere, Ball(gain.weight))]
        ),
    }
    if gain.method == "column_sum":
        holds["its weight is not 1, as the column-sum test needs"] = gain.weight == 1
    if certificate.radius is not None:
        sent = Ball(gain.share) * level[graph.source]
        inflow = sent.summed(graph.into_targets, graph.in_degree)
        holds["its level set is not invariant"] = (
            Ball(kappa) * level - inflow * gain.rho
        ).is_positive()
        holds["the claimed radius reaches outside its level set"] = definite(
            below(level, Ball(certificate.radius * everywhere) * certificate.radius)
        )
    return holds
