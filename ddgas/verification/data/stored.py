"""What must hold of the stored sets of plants, whatever the samples are."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Bools, Ints, everywhere
from ddgas.model.group import SubsystemGroup
from ddgas.verification.conditions import Conditions
from ddgas.verification.data.ellipsoid import is_well_formed


def set_conditions(certificate: NetworkProof) -> tuple[Ints, Conditions]:
    """Every member's number, and whether its sets hold the entries that are known."""
    network = certificate.network
    own = [_of_group(*pair) for pair in zip(network.groups, certificate.plants, strict=True)]
    conditions = {name: np.concatenate([each[name] for each in own]) for name in own[0]}
    linked = np.ones(network.size, dtype=bool)
    linked[network.learned.target[~_links_hold_their_zeros(certificate)]] = False
    conditions["the box of a link into it has a negative radius, or leaves out a known zero"] = (
        linked
    )
    return np.arange(network.size), conditions


def _of_group(group: SubsystemGroup, plants: Plants) -> Conditions:
    known = group.mask | (plants.centre == group.known_entries)
    if plants.ellipsoid.shape[1]:
        shaped = is_well_formed(plants.ellipsoid, group.mask)
    else:
        shaped = np.ones(group.count, dtype=bool)
    return {
        "its box of plants has a negative radius": everywhere(plants.radius >= 0),
        "its box of plants is not centred on the entries that are known": everywhere(known),
        "its earlier values are not plain delays of its outputs and inputs": _has_plain_delays(
            group
        ),
        "its ellipsoid of plants is malformed": shaped,
        "its quadrature bound is negative": everywhere(plants.quadrature >= 0),
    }


def _has_plain_delays(group: SubsystemGroup) -> Bools:
    """The equations of earlier values are not fitted, so they must be true by construction."""
    if group.history == 1:
        return np.ones(group.count, dtype=bool)
    earlier = slice(len(group.measured), len(group.states))
    points = group.points(group.first + np.arange(group.count))
    at_one_point = everywhere(points[:, earlier] == points[:, list(group.delayed)])
    return at_one_point & (group.discrete and not group.mask[earlier].any())


def _links_hold_their_zeros(certificate: NetworkProof) -> Bools:
    learned, plants = certificate.network.learned, certificate.link_plants
    masks = np.zeros((len(learned.kinds), *plants.centre.shape[1:]), dtype=bool)
    for mask, kind in zip(masks, learned.kinds, strict=True):
        mask[: len(kind.driven), : len(kind.terms)] = kind.mask
    return everywhere((masks[learned.kind] | (plants.centre == 0)) & (plants.radius >= 0))
