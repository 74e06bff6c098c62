"""The set of plants that each member's samples allow."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.identification.diagnosis.time_domain import next_states_error
from ddgas.identification.fit import Failure, Fit, fit_piece
from ddgas.identification.refusal import refusal
from ddgas.identification.task import tasks
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper

__all__ = ["Failure", "Fit", "fit_piece", "identify", "join_links", "join_plants"]


def identify(
    network: Network, samples: Samples, mapper: Mapper = map
) -> tuple[tuple[Plants, ...], LinkPlants]:
    """Each group's sets of plants, and the learned links' boxes.

    Raises Misfit, PoorData or InputError, naming a member whose samples cannot be used.
    """
    if error := next_states_error(network, samples):
        raise error
    pieces, by_group = tasks(network, samples), defaultdict(list)
    for task, fit in zip(pieces, mapper(fit_piece, pieces), strict=True):
        if fit.failure is not None:
            with np.errstate(all="ignore"):
                raise refusal(network, samples, task.member(fit.failure.row), fit.failure)
        by_group[task.evidence.group.first].append(fit)
    links = join_links(network, [fit for fits in by_group.values() for fit in fits])
    return tuple(join_plants(by_group[group.first]) for group in network.groups), links


def join_plants(fits: list[Fit]) -> Plants:
    """The plants of a group's successful fits, in member order."""
    parts = [fit.plants for fit in fits if fit.plants is not None]
    if len(parts) == 1:
        return parts[0]
    widest = max(part.binding.shape[1] for part in parts)
    fewest = min(part.ellipsoid.shape[1] for part in parts)  # all have an ellipsoid, or none
    padded = [
        replace(
            part,
            binding=np.pad(part.binding, [(0, 0), (0, widest - part.binding.shape[1])]),
            ellipsoid=part.ellipsoid[:, :fewest],
        )
        for part in parts
    ]
    return Plants.join(padded)[np.argsort(np.concatenate([fit.members for fit in fits]))]


def join_links(network: Network, fits: list[Fit]) -> LinkPlants:
    """The boxes of all the learned links; zero for those that no fit covers."""
    if not network.learned:
        return LinkPlants.none()
    shape = (len(network.learned), network.graph.width, network.learned.most_terms)
    joined = LinkPlants(*np.zeros((3, *shape)))
    for numbers, boxes in (pair for fit in fits for pair in fit.links):
        for name, values in boxes.arrays().items():
            getattr(joined, name)[numbers, : values.shape[-2], : values.shape[-1]] = values
    return joined
