"""The set of plants that each member's samples allow."""

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants, no_ellipsoid
from ddgas.errors import Misfit, PoorData
from ddgas.identification import diagnosis
from ddgas.identification.regression import least_squares, settle, weighed
from ddgas.identification.support import find_binding
from ddgas.identification.task import Task, tasks
from ddgas.model.arrays import Bools, Floats, everywhere
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper
from ddgas.verification.data.binding import narrowed
from ddgas.verification.data.box import enclose
from ddgas.verification.data.equations import Equations


def identify(
    network: Network, samples: Samples, mapper: Mapper = map
) -> tuple[tuple[Plants, ...], LinkPlants]:
    """Each group's boxes of plants. Raises Misfit or PoorData, naming the first such member."""
    parts: dict[int, list[Plants]] = {group.first: [] for group in network.groups}
    for first, plants in mapper(identify_piece, tasks(network, samples)):
        parts[first].append(plants)
    return tuple(Plants.join(each) for each in parts.values()), LinkPlants.none()


@np.errstate(all="ignore")
def identify_piece(task: Task) -> tuple[int, Plants]:
    """The first member of the task's group, and the boxes of the task's members."""
    group, first = task.evidence.group, task.evidence.recording.first
    system = task.equations()
    if shortage := diagnosis.shortage(group, system):
        raise PoorData(f"{group.label(first)}: {shortage}")

    witness, fitting = find_witness(group, system)
    residual = system.residual(witness)
    box = enclose(group, system, witness, residual)
    confined = everywhere(np.isfinite(box.rad))
    if not (usable := confined & everywhere(fitting)).all():
        row = int(usable.argmin())
        label, member = group.label(first + row), task.member(row)
        if confined[row]:
            raise Misfit(f"{label}: {diagnosis.misfit(member, int(fitting[row].argmin()))}")
        raise PoorData(f"{label}: {diagnosis.poor_excitation(member)}")
    if blind := np.argwhere(diagnosis.blind_spots(task, system)).tolist():
        row, state = blind[0]
        raise PoorData(f"{group.label(first + row)}: {diagnosis.blindness(group, state)}")

    binding = find_binding(group, system, residual)
    box = narrowed(group, system, witness, residual, box, binding)
    # Room for another processor's rounding, when `verify` derives the box again.
    room = np.where(box.rad < 1e-6 * np.abs(box.mid).max(-1, keepdims=True), 1.25, 1.02)
    radius = box.rad * room + 2.0**-51 * np.abs(box.mid)
    windows = np.full(len(witness), task.window)
    return group.first, Plants(
        box.mid,
        radius,
        witness,
        task.quadrature,
        windows,
        binding,
        no_ellipsoid(group, len(witness)),
    )


def find_witness(group: SubsystemGroup, system: Equations) -> tuple[Floats, Bools]:
    """A plant within the error bound, and which equations (members, states) have one.

    With rounding as the only error, terms that the data cannot tell from zero are left out
    where the rest still fits: the `conditional` verdict needs such a plant.
    """
    dense, spread = least_squares(weighed(group, system), group.mask)
    plant, fitting = dense.copy(), np.zeros(dense.shape[:2], dtype=bool)
    seen = np.abs(dense) > 4 * spread
    driven = seen[..., len(group.dictionary) :].any(-1).all() and len(group.inputs) >= len(seen[0])
    if group.noise.is_zero and group.degree > 1 and not driven:
        patterns, which = np.unique(seen.reshape(len(seen), -1), axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns.reshape(-1, *group.mask.shape)):
            some = system if len(patterns) == 1 else system[which == index]
            sparse = least_squares(some, pattern)[0]
            plant[which == index], fitting[which == index] = settle(group, some, pattern, sparse)

    if (rest := np.flatnonzero(~fitting.all(1))).size:
        start = np.where(fitting[..., None], plant, dense)[rest]
        plant[rest], fitting[rest] = settle(group, system[rest], group.mask, start)
    for row in np.flatnonzero(~fitting.all(1)):
        one = slice(row, row + 1)
        for _ in range(2):  # the bound moves a little with the plant
            plant[one], fitting[one] = settle(group, system[one], group.mask, plant[one], True)
        if not fitting[row].all():
            break  # one misfit is enough to refuse
    return plant, fitting
