"""Which verdict the local proofs add up to."""

import numpy as np

from ddgas.certificate.content import plants_of
from ddgas.certificate.designs import Designs, SosDesigns, by_member
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Bools, Ints
from ddgas.model.ball import Ball
from ddgas.model.network import STRENGTH, Network


def rounding_only(network: Network, plants: tuple[Plants, ...]) -> Bools:
    """The members whose equations have no error but rounding, in their neighbours' states too."""
    counts, graph = [group.count for group in network.groups], network.all_links
    clean = np.repeat([g.noise.is_zero and not g.is_disturbed for g in network.groups], counts)
    blurred = np.repeat([float(any(group.noise.state or ())) for group in network.groups], counts)
    differentiated = np.concatenate([each.window == 0 for each in plants])
    return clean & differentiated & (graph.into_targets(blurred[graph.source]) == 0)


def strengths(network: Network, plants: tuple[Plants, ...], designs: tuple[Designs, ...]) -> Ints:
    """The strongest verdict, as a STRENGTH, that each member's proof supports."""
    if network.is_disturbed:
        return np.full(network.size, STRENGTH["practical"])
    exact = rounding_only(network, plants)
    values = []
    for batch in designs:
        premised = np.zeros(len(batch.members), dtype=bool)
        if isinstance(batch, SosDesigns) and batch.form.dominated:
            known = plants_of(network, plants, batch)
            unseen = Ball(known.centre, known.radius).may_be_zero() & (known.witness == 0)
            premised = exact[batch.members] & unseen[:, batch.form.absent_mask(batch.group)].all(1)
        weaker = np.where(premised, STRENGTH["conditional"], STRENGTH["regional"])
        values.append(np.where(batch.form.is_global, STRENGTH["global"], weaker))
    return by_member(designs, values).astype(int)
