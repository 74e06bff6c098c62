"""Whether the stored sets hold every plant that fits the samples, and at least one."""

from collections.abc import Iterable, Iterator

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Ints, everywhere
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper
from ddgas.verification.conditions import Conditions
from ddgas.verification.data.binding import narrowed
from ddgas.verification.data.box import enclose, fits
from ddgas.verification.data.equations import Evidence, equations, gather


def data_conditions(
    certificate: NetworkProof, samples: Samples, mapper: Mapper
) -> Iterable[tuple[Ints, Conditions]]:
    """Condition 1, for a few members at a time: their numbers, and what holds for each."""
    return mapper(_check_data, _data_tasks(certificate, samples))


def _data_tasks(certificate: NetworkProof, samples: Samples) -> Iterator[tuple[Evidence, Plants]]:
    for whole in gather(certificate.network, samples):
        plants = certificate.plants[certificate.network.position_of(whole.group.first)]
        yield from ((part, plants[part.rows]) for part in whole.split())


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
