"""The set of plants that each member's samples allow."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.identification.fit import Failure, Fit, fit_piece
from ddgas.identification.task import tasks
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples
from ddgas.model.work import Mapper

__all__ = ["Failure", "Fit", "fit_piece", "identify", "join_links", "join_plants"]


def identify(
    network: Network, samples: Samples, mapper: Mapper = map
) -> tuple[tuple[Plants, ...], LinkPlants]:
    """Each group's sets of plants, and the learned links' boxes.

    Raises Misfit, PoorData or InputError, naming a member whose samples cannot be used.
    """
    # The diagnosis is loaded only when it is needed: that takes as long as a small fit.
    if not network.discrete and any(map(_may_hold_next_states, samples)):
        from ddgas.identification.diagnosis.time_domain import next_states_error

        if error := next_states_error(network, samples):
            raise error
    pieces, by_group = tasks(network, samples), defaultdict(list)
    for task, fit in zip(pieces, mapper(fit_piece, pieces), strict=True):
        if fit.failure is not None:
            from ddgas.identification.refusal import refusal

            raise refusal(network, samples, task.member(fit.failure.row), fit.failure)
        by_group[task.evidence.group.first].append(fit)
    links = join_links(network, [fit for fits in by_group.values() for fit in fits])
    return tuple(join_plants(by_group[group.first]) for group in network.groups), links


@np.errstate(all="ignore")
def _may_hold_next_states(recording: Recording) -> bool:
    """Whether some member's first derivatives are nearer to its next states than its states are."""
    first = np.flatnonzero(np.diff(recording.run) == 0)[:8]
    if recording.derivatives is None or not first.size:
        return False
    x, given = recording.states.values, recording.derivatives.values[:, first]
    error, motion = np.abs(given - x[:, first + 1]), np.abs(x[:, first + 1] - x[:, first])
    return bool((error.sum((1, 2)) <= 0.5 * motion.sum((1, 2))).any())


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
