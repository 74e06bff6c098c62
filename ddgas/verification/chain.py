"""The whole chain: samples, set of plants, local inequalities, small-gain test, verdict."""

from collections.abc import Iterator

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs, SectorDesigns, SosDesigns
from ddgas.certificate.merging import merged
from ddgas.certificate.plants import Plants
from ddgas.errors import FalseCertificate
from ddgas.model.arrays import Ints
from ddgas.model.ball import Ball
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import monomials
from ddgas.model.network import STRENGTH, Network
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper, meanwhile, pieces
from ddgas.verification.conditions import Conditions
from ddgas.verification.data.fit import data_conditions
from ddgas.verification.data.stored import set_conditions
from ddgas.verification.links import linearise, state_boxes
from ddgas.verification.region import region_conditions, settling_conditions
from ddgas.verification.sector.local import sector_conditions
from ddgas.verification.small_gain import inverse_bounds, small_gain_conditions
from ddgas.verification.sos.local import local_conditions
from ddgas.verification.verdict import strengths

# Designs, their plants, and what learned links add to the slopes of sector designs.
_LocalTask = tuple[Designs, Plants, Ball | None]


@np.errstate(all="ignore")
def check(certificate: NetworkProof, samples: Samples | None, mapper: Mapper = map) -> None:
    """Return if the claim is proved; raise FalseCertificate, naming what fails, if not.

    Without samples, the stored boxes of plants are taken on trust.
    """
    network = certificate.network
    everyone = np.arange(network.size)
    members = np.concatenate([batch.members for batch in certificate.designs])
    if not np.array_equal(np.sort(members), everyone):
        raise FalseCertificate("the certificate does not hold exactly one design per subsystem")

    if samples is not None:
        recorded = np.concatenate([everyone[recording.members] for recording in samples])
        if not np.array_equal(recorded, everyone):
            raise FalseCertificate("the samples do not cover every subsystem exactly once")

    _check_conditions(*merged(certificate, samples), mapper)
    _check_claim(certificate)


def _check_conditions(certificate: NetworkProof, samples: Samples | None, mapper: Mapper) -> None:
    network = certificate.network
    everyone = np.arange(network.size)
    _check_scope(certificate)
    _require(network, *set_conditions(certificate))
    boxes = state_boxes(certificate.designs, network.graph.width)
    links = linearise(network, certificate.link_plants, boxes)
    with meanwhile(mapper, lambda: network_conditions(certificate, links.graph)) as composition:
        if samples is not None:
            for outcome in data_conditions(certificate, samples, mapper):
                _require(network, *outcome)
        for outcome in mapper(_check_local, local_tasks(certificate, links.own)):
            _require(network, *outcome)
        _require(network, everyone, composition())

    supported = strengths(network, certificate.plants, certificate.designs)
    wording = f"its proof does not support the verdict '{certificate.verdict}'"
    _require(network, everyone, {wording: supported >= STRENGTH[certificate.verdict]})


def cost_of_local_proof(group: SubsystemGroup) -> int:
    """Roughly how many values one member's local proof holds at once."""
    return len(group.states) * len(monomials(len(group.states), 1, group.degree)) ** 2


@np.errstate(all="ignore")
def network_conditions(certificate: NetworkProof, graph: Graph) -> Conditions:
    """Conditions 3 to 5, for the linearised links."""
    Xi = inverse_bounds(certificate.designs, graph.width)
    return (
        small_gain_conditions(certificate, graph, Xi)
        | region_conditions(certificate, Xi)
        | settling_conditions(certificate, Xi)
    )


def _check_scope(certificate: NetworkProof) -> None:
    """Each proof must be of a kind that covers all that its group and links declare."""
    network = certificate.network
    for batch in certificate.designs:
        if isinstance(batch, SosDesigns) and not (
            batch.group.is_ideal and network.learned.is_linear
        ):
            raise FalseCertificate(
                f"{network.label(int(batch.members[0]))}: its proof is for polynomial plants in "
                "continuous time, with linear links and no limit, hold or disturbance"
            )


def local_tasks(certificate: NetworkProof, linked: Ball) -> Iterator[_LocalTask]:
    """The arguments of `proof_conditions`, for a few members at a time."""
    for batch in certificate.designs:
        n = len(batch.group.states)
        cost = cost_of_local_proof(batch.group) if isinstance(batch, SosDesigns) else n * n
        for cut in pieces(len(batch.members), cost):
            some = batch[cut]
            own = linked[some.members, :n, :n] if isinstance(some, SectorDesigns) else None
            yield some, certificate.plants_of(some), own


def proof_conditions(designs: Designs, plants: Plants, linked: Ball | None) -> Conditions:
    """Condition 2, in the designs' own form of proof."""
    if isinstance(designs, SosDesigns):
        return local_conditions(designs, Ball(plants.centre, plants.radius))
    assert isinstance(designs, SectorDesigns) and linked is not None
    return sector_conditions(designs, plants, linked)


def _check_local(task: _LocalTask) -> tuple[Ints, Conditions]:
    return task[0].members, proof_conditions(*task)


def _check_claim(certificate: NetworkProof) -> None:
    bounds, radius, verdict = certificate.bounds, certificate.radius, certificate.verdict
    if not certificate.decay_rate > 0:
        raise FalseCertificate("the decay rate is not positive")
    if not (verdict in ("global", "practical") if radius is None else radius > 0):
        raise FalseCertificate(f"the verdict '{verdict}' needs a positive radius")
    if (verdict == "practical") != (certificate.settling is not None):
        raise FalseCertificate("the verdict 'practical', and no other, needs `settles_within`")
    covered = Ball(bounds.overshoot) * bounds.overshoot * bounds.lower - bounds.upper
    if not (bounds.lower > 0 and bounds.overshoot > 0 and covered.is_positive()):
        raise FalseCertificate("the overshoot does not follow from the bounds on V")
    stated, derived = set(certificate.assumptions), assumptions(certificate)
    if missing := [line for line in derived if line not in stated]:
        raise FalseCertificate(f"the proof needs an assumption that is not listed: {missing[0]}")
    if extra := sorted(stated - set(derived)):
        raise FalseCertificate(
            f"`assumptions` holds text that the checker did not derive: {extra[0]}"
        )


def _require(network: Network, members: Ints, conditions: Conditions) -> None:
    for failure, holds in conditions.items():
        if not holds.all():
            raise FalseCertificate(f"{network.label(int(members[holds.argmin()]))}: {failure}")
