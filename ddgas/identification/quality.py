"""How good the data is, without solving anything."""

from dataclasses import dataclass

import numpy as np

from ddgas.errors import DdgasError, Misfit, PoorData
from ddgas.identification import diagnosis
from ddgas.identification.identify import identify_piece
from ddgas.identification.regression import least_squares
from ddgas.identification.task import Task, tasks
from ddgas.model.arrays import Floats, Rows
from ddgas.model.digits import rounded_up
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples


@dataclass(frozen=True)
class EquationQuality:
    """One state's equation, at its worst over a group."""

    state: str
    misfit: float  # the largest least-squares residual
    misfit_share: float  # of the largest derivative
    smallest_noise: float  # a `noise.derivative` that fits
    coefficient_error: float | None  # the widest half-width of the box; None if unbounded


@dataclass(frozen=True)
class GroupQuality:
    """A group's data, at its worst over the members."""

    name: str
    members: int
    samples: int
    rank: int
    rank_needed: int
    condition_number: float | None  # of the regressors scaled to one size; None if singular
    worst_member: str
    least_excited: list[str]
    equations: list[EquationQuality]
    problem: DdgasError | None


@dataclass(frozen=True, eq=False)
class _Measures(Rows):
    rank: Floats
    condition: Floats
    misfit: Floats
    signal: Floats
    noise: Floats
    width: Floats


@np.errstate(all="ignore")
def assess(network: Network, samples: Samples) -> list[GroupQuality]:
    """The quality of every group's data."""
    by_group: dict[int, list[Task]] = {}
    for task in tasks(network, samples):
        by_group.setdefault(task.evidence.group.first, []).append(task)
    return [_of_group(group, by_group[group.first]) for group in network.groups]


def _of_group(group: SubsystemGroup, pieces: list[Task]) -> GroupQuality:
    measured, problems = zip(*map(_measure, pieces), strict=True)
    every = _Measures.join(measured)
    worst = int(every.condition.argmax())
    piece = next(task for task in pieces if worst < task.evidence.rows.stop)
    regressors = piece.member(worst - piece.evidence.rows.start).equations().regressors.mid[0]
    equations = [
        EquationQuality(
            state,
            float(every.misfit[:, k].max()),
            float(np.nan_to_num(every.misfit[:, k] / every.signal[:, k]).max()),
            rounded_up(1.02 * every.noise[:, k].max(), 2),
            _finite(every.width[:, k].max()),
        )
        for k, state in enumerate(group.states)
    ]
    return GroupQuality(
        group.name,
        group.count,
        min(task.evidence.recording.length for task in pieces),
        int(every.rank.min()),
        int(group.mask.any(0).sum()),
        _finite(every.condition[worst]),
        group.label(group.first + worst),
        diagnosis.weakest_signals(group, regressors),
        equations,
        max(filter(None, problems), key=lambda problem: problem.exit_code, default=None),
    )


def _measure(task: Task) -> tuple[_Measures, DdgasError | None]:
    group, system = task.evidence.group, task.equations()
    used = np.nan_to_num(system.regressors.mid[..., group.mask.any(0)])
    count, unknowns = len(used), used.shape[-1]
    scaled = np.nan_to_num(used / np.linalg.norm(used, axis=1, keepdims=True))
    singular = np.zeros((count, max(1, unknowns)))
    singular[:, : min(used.shape[1:])] = np.linalg.svd(scaled, compute_uv=False)
    rank = (singular > singular[:, :1] * max(used.shape[1:]) * 2.0**-52).sum(1)
    condition = np.where(rank < unknowns, np.inf, singular[:, 0] / singular[:, -1])

    misfit: Floats = np.zeros((count, len(group.states)))
    noise = misfit
    if not diagnosis.shortage(group, system) and np.abs(used).max(initial=0.0) < 1e150:
        misfit = np.abs(system.residual(least_squares(system, group.mask)[0]).mid).max(1)
        noise = diagnosis.smallest_noise(task)
    problem, width = None, np.full_like(misfit, np.inf)
    try:
        width = identify_piece(task)[1].radius.max(-1)
    except (Misfit, PoorData) as error:
        problem = error
    signal = np.abs(system.targets.mid).max(1, initial=0.0)
    return _Measures(
        rank, condition, np.nan_to_num(misfit), signal, np.nan_to_num(noise), width
    ), problem


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
