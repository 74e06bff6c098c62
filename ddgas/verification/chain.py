"""The whole chain: samples, set of plants, local inequalities, small-gain test, verdict."""

from collections.abc import Iterator

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.content import Designs, NetworkProof, Plants
from ddgas.errors import FalseCertificate
from ddgas.model.arrays import Ints, everywhere
from ddgas.model.ball import Ball
from ddgas.model.monomials import monomials
from ddgas.model.network import STRENGTH, Network, SubsystemGroup
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper, meanwhile, pieces
from ddgas.verification.data.binding import narrowed
from ddgas.verification.data.box import enclose, fits
from ddgas.verification.data.equations import Evidence, equations, gather
from ddgas.verification.network import network_conditions
from ddgas.verification.sos.local import Conditions, local_conditions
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
            for outcome in mapper(_check_data, _data_tasks(certificate, samples)):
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


def _data_tasks(certificate: NetworkProof, samples: Samples) -> Iterator[tuple[Evidence, Plants]]:
    for whole in gather(certificate.network, samples):
        plants = certificate.plants[certificate.network.position_of(whole.group.first)]
        yield from ((part, plants[part.rows]) for part in whole.split())


def _local_tasks(certificate: NetworkProof) -> Iterator[tuple[Designs, Ball]]:
    for batch in certificate.designs:
        for cut in pieces(len(batch.members), cost_of_local_proof(batch.group)):
            plants = certificate.plants_of(batch[cut])
            yield batch[cut], Ball(plants.centre, plants.radius)


def _check_local(task: tuple[Designs, Ball]) -> tuple[Ints, Conditions]:
    designs, box = task
    proper = {"its box of plants has a negative radius": everywhere(box.rad >= 0)}
    return designs.members, proper | local_conditions(designs, box)


@np.errstate(all="ignore")
def _check_data(task: tuple[Evidence, Plants]) -> tuple[Ints, Conditions]:
    evidence, plants = task
    group, recording = evidence.group, evidence.recording
    members = np.arange(recording.first, recording.first + recording.count)
    window = int(plants.window[0])
    longest = recording.length - 1 if group.noise.energy is None else 1
    usable = window == 0 if recording.derivatives is not None else 1 <= window <= longest
    suited = usable & (plants.window == window) & (plants.quadrature >= 0).all(1)
    holds = {"its integration window or quadrature bound does not suit its samples": suited}
    if not usable:
        return members, holds
    system = equations(evidence, plants.quadrature, window)
    witness = plants.witness * group.mask
    residual = system.residual(witness)
    box = enclose(group, system, witness, residual)
    box = narrowed(group, system, witness, residual, box, plants.binding)
    inside = (box - plants.centre).magnitude() <= plants.radius
    return members, holds | {
        "its witness plant does not fit its samples": everywhere(fits(group, residual)),
        "its samples allow plants outside the stored box": everywhere(inside[:, group.mask]),
    }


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
    for line in assumptions(
        certificate.network, certificate.plants, certificate.designs, certificate.verdict
    ):
        if line not in stated:
            raise FalseCertificate(f"the proof needs an assumption that is not listed: {line}")


def _require(network: Network, members: Ints, conditions: Conditions) -> None:
    for failure, holds in conditions.items():
        if not holds.all():
            raise FalseCertificate(f"{network.label(int(members[holds.argmin()]))}: {failure}")
