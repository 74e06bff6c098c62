"""The sets of plants of one task's members."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.identification.excitation import blind_spots
from ddgas.identification.sets import stored_sets
from ddgas.identification.support import find_binding
from ddgas.identification.task import Task
from ddgas.identification.witness import find_witness
from ddgas.model.arrays import Floats, Ints, everywhere
from ddgas.model.ball import Ball
from ddgas.verification.data.binding import narrowed
from ddgas.verification.data.box import enclose
from ddgas.verification.data.clocks import clock_facts
from ddgas.verification.data.system import Equations


@dataclass(frozen=True)
class Failure:
    """Why one of a task's members has no set of plants."""

    row: int
    cause: Literal["short", "slow", "unconfined", "misfit", "blind"]
    state: int = 0  # the equation that does not fit, or the state that hardly moves


@dataclass(frozen=True, eq=False)
class Fit:
    """What a task's samples allow. After a failure, only `members` and `failure` are set."""

    members: Ints
    failure: Failure | None = None
    plants: Plants | None = None
    links: tuple[tuple[Ints, LinkPlants], ...] = ()  # by kind: their numbers, and unpadded boxes
    centre: Floats | None = None  # (members, states, columns), with the links' columns
    radius: Floats | None = None


@np.errstate(all="ignore")
def fit_piece(task: Task) -> Fit:
    """The sets of the task's members, or the first failure among them."""
    group, members, system = task.evidence.group, task.evidence.members, task.equations()
    if system.is_short:
        return Fit(members, Failure(0, "short"))
    if task.speed.max() > 1:  # slow samples of a linear plant fit exactly, with the wrong A
        return Fit(members, Failure(int(task.speed.argmax()), "slow"))

    steps = task.single_steps() if task.window > 1 else None
    witness, fitting = find_witness(group, system, steps)
    residual = system.residual(witness)
    box = enclose(group, system, witness, residual)
    confined = everywhere(np.isfinite(box.rad))
    if not (usable := confined & everywhere(fitting)).all():
        row = int(usable.argmin())
        state = int(fitting[row].argmin())
        return Fit(members, Failure(row, "misfit" if confined[row] else "unconfined", state))
    if blind := np.argwhere(blind_spots(task, system)).tolist():
        return Fit(members, Failure(blind[0][0], "blind", blind[0][1]))

    binding = find_binding(group, system, residual)
    box = narrowed(group, system, witness, residual, box, binding)
    return _stored(task, system, box, witness, binding)


def _stored(task: Task, system: Equations, box: Ball, witness: Floats, binding: Ints) -> Fit:
    evidence, group = task.evidence, task.evidence.group
    count, terms = len(witness), len(group.terms)
    centre, radius, ellipsoid = stored_sets(group, system, witness, box)
    if not (confined := everywhere(np.isfinite(radius))).all():
        return Fit(evidence.members, Failure(int(confined.argmin()), "unconfined"))
    plants = Plants(
        centre=centre[..., :terms] + group.known_entries,
        radius=radius[..., :terms],
        witness=witness[..., :terms] + group.known_entries,
        quadrature=task.quadrature,
        window=np.full(count, task.window),
        binding=binding,
        ellipsoid=ellipsoid,
        **clock_facts(evidence),
    )
    by_kind = zip(evidence.links, *map(evidence.of_links, (centre, radius, witness)), strict=True)
    links = tuple((each.numbers, LinkPlants(*arrays)) for each, *arrays in by_kind)
    return Fit(evidence.members, None, plants, links, centre, radius)
