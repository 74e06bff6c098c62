"""Which verdict the local proofs add up to."""

import numpy as np

from ddgas.certificate.content import Designs, Plants, by_member
from ddgas.checker.ball import Ball
from ddgas.model.arrays import Bools, Ints
from ddgas.model.network import STRENGTH, Network


def rounding_only(network: Network, plants: tuple[Plants, ...]) -> Bools:
    """The members whose equations have no error but rounding, in their neighbours' states too."""
    counts, graph = [group.count for group in network.groups], network.graph
    clean = np.repeat([group.noise.is_zero for group in network.groups], counts)
    blurred = np.repeat([float(any(group.noise.state or ())) for group in network.groups], counts)
    differentiated = np.concatenate([each.window == 0 for each in plants])
    return clean & differentiated & (graph.into_targets(blurred[graph.source]) == 0)


def strengths(network: Network, plants: tuple[Plants, ...], designs: tuple[Designs, ...]) -> Ints:
    """The strongest verdict, as a STRENGTH, that each member's proof supports."""
    exact = rounding_only(network, plants)
    # A premise is worded for a whole group, so no member's data may contradict it.
    unseen = [
        (Ball(each.centre, each.radius).may_be_zero() & (each.witness == 0)).all(0)
        for each in plants
    ]
    values = []
    for batch in designs:
        listed = unseen[network.position_of(batch.group.first)][batch.form.absent_mask(batch.group)]
        premised = exact[batch.members] & batch.form.dominated & listed.all()
        weaker = np.where(premised, STRENGTH["conditional"], STRENGTH["regional"])
        values.append(np.where(batch.form.is_global, STRENGTH["global"], weaker))
    return by_member(designs, values).astype(int)
