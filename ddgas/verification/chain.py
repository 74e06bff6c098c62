"""The whole chain: samples, set of plants, local inequalities, small-gain test, verdict."""

from collections.abc import Iterator

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs
from ddgas.errors import FalseCertificate
from ddgas.model.arrays import Ints, everywhere
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import monomials
from ddgas.model.network import STRENGTH, Network
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper, meanwhile, pieces
from ddgas.verification.conditions import Conditions
from ddgas.verification.data.fit import data_conditions
from ddgas.verification.network import network_conditions
from ddgas.verification.sos.local import local_conditions
from ddgas.verification.verdict import strengths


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

    with meanwhile(mapper, lambda: network_conditions(certificate)) as composition:
        if samples is not None:
            for outcome in data_conditions(certificate, samples, mapper):
                _require(network, *outcome)
        for outcome in mapper(_check_local, _local_tasks(certificate)):
            _require(network, *outcome)
        _require(network, everyone, composition())

    supported = strengths(network, certificate.plants, certificate.designs)
    wording = f"its proof does not support the verdict '{certificate.verdict}'"
    _require(network, everyone, {wording: supported >= STRENGTH[certificate.verdict]})
    _check_claim(certificate)


def cost_of_local_proof(group: SubsystemGroup) -> int:
    """Roughly how many values one member's local proof holds at once."""
    return len(group.states) * len(monomials(len(group.states), 1, group.degree)) ** 2


def _local_tasks(certificate: NetworkProof) -> Iterator[tuple[Designs, Ball]]:
    for batch in certificate.designs:
        for cut in pieces(len(batch.members), cost_of_local_proof(batch.group)):
            plants = certificate.plants_of(batch[cut])
            yield batch[cut], Ball(plants.centre, plants.radius)


def _check_local(task: tuple[Designs, Ball]) -> tuple[Ints, Conditions]:
    designs, box = task
    proper = {"its box of plants has a negative radius": everywhere(box.rad >= 0)}
    return designs.members, proper | local_conditions(designs, box)


def _check_claim(certificate: NetworkProof) -> None:
    bounds, radius = certificate.bounds, certificate.radius
    if not certificate.decay_rate > 0:
        raise FalseCertificate("the decay rate is not positive")
    if not (certificate.verdict == "global" if radius is None else radius > 0):
        raise FalseCertificate(f"the verdict '{certificate.verdict}' needs a positive radius")
    covered = Ball(bounds.overshoot) * bounds.overshoot * bounds.lower - bounds.upper
    if not (bounds.lower > 0 and bounds.overshoot > 0 and covered.is_positive()):
        raise FalseCertificate("the overshoot does not follow from the bounds on V")
    stated = set(certificate.assumptions)
    for line in assumptions(certificate):
        if line not in stated:
            raise FalseCertificate(f"the proof needs an assumption that is not listed: {line}")


def _require(network: Network, members: Ints, conditions: Conditions) -> None:
    for failure, holds in conditions.items():
        if not holds.all():
            raise FalseCertificate(f"{network.label(int(members[holds.argmin()]))}: {failure}")
