"""How good the data is, and what model it gives, without designing anything."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.errors import DdgasError
from ddgas.identification.diagnosis.case import Case
from ddgas.identification.diagnosis.noise_bounds import (
    Misfits,
    misfits,
    without_equation_bounds,
)
from ddgas.identification.diagnosis.poor_data import weakest_columns
from ddgas.identification.diagnosis.time_domain import next_states_error
from ddgas.identification.estimates import Estimates
from ddgas.identification.fit import Fit, fit_piece
from ddgas.identification.identify import join_plants
from ddgas.identification.model_summary import MemberModel
from ddgas.identification.refusal import dull_input_error, refusal
from ddgas.identification.task import Task, tasks
from ddgas.model.arrays import Floats, Rows
from ddgas.model.digits import rounded_up
from ddgas.model.network import Network
from ddgas.model.samples import Samples


@dataclass(frozen=True)
class EquationQuality:
    """One state's equation, at its worst over a group."""

    state: str
    misfit: float  # the largest least-squares residual, over single steps
    misfit_share: float  # of the largest derivative, or of the largest next state
    smallest_noise: float  # a `noise.derivative`, or a `disturbance.max`, that fits
    coefficient_error: float | None  # the widest half-width of the box; None if unbounded
    residual_rms: float


@dataclass(frozen=True, eq=False)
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
    worst: int = field(repr=False)  # the number of `worst_member`
    plants: Plants | None = field(repr=False)  # None if there is a problem
    estimates: list[Estimates] = field(repr=False)

    def models(self, network: Network, only: list[int] | None = None) -> list[MemberModel]:
        """The members' models, in order; `only` holds numbers in the network."""
        found = (model for each in self.estimates for model in each.models(network, only))
        return sorted(found, key=lambda model: model.member)

    def links_that_may_be_zero(self) -> Iterator[int]:
        """The numbers of the learned links into it whose every interval holds zero."""
        return (link for each in self.estimates for link in each.links_that_may_be_zero())


@dataclass(frozen=True, eq=False)
class _Conditioning(Rows):
    members: Floats
    rank: Floats
    needed: Floats
    number: Floats


@np.errstate(all="ignore")
def assess(network: Network, samples: Samples) -> list[GroupQuality]:
    """The quality of every group's data."""
    by_group = defaultdict(list)
    for task in tasks(network, samples):
        by_group[task.evidence.group.first].append(task)
    return [_of_group(network, samples, by_group[group.first]) for group in network.groups]


def _of_group(network: Network, samples: Samples, pieces: list[Task]) -> GroupQuality:
    group, fits = pieces[0].evidence.group, [fit_piece(task) for task in pieces]
    conditioning = _Conditioning.join([_conditioning(task) for task in pieces])
    worst = conditioning[int(conditioning.number.argmax())]
    case = _case_of(network, samples, pieces, int(worst.members))
    names = case.evidence.column_names(0)
    problem = _problem(network, samples, pieces, fits)
    return GroupQuality(
        name=group.name,
        members=group.count,
        samples=min(task.evidence.recording.length for task in pieces),
        rank=int(worst.rank),
        rank_needed=int(worst.needed),
        condition_number=_finite(float(worst.number)),
        worst_member=group.label(case.member),
        least_excited=[names[column] for column in weakest_columns(case.regression)],
        equations=list(_equations(pieces, fits)),
        problem=problem,
        worst=case.member,
        plants=None if problem else join_plants(fits),
        estimates=list(map(Estimates.of, pieces, fits)),
    )


def _case_of(network: Network, samples: Samples, pieces: list[Task], member: int) -> Case:
    whole = next(task for task in pieces if member in task.evidence.members)
    task = whole.member(int(np.flatnonzero(whole.evidence.members == member)[0]))
    return Case(network, samples, [], task.evidence, task.quadrature[0])


def _problem(
    network: Network, samples: Samples, pieces: list[Task], fits: list[Fit]
) -> DdgasError | None:
    """The first misfit, or else the first other failure."""
    first = pieces[0].evidence.group.first
    own = [each for each in samples if 0 <= each.first - first < pieces[0].evidence.group.count]
    if error := next_states_error(network, own):
        return error
    failed = [(task, fit.failure) for task, fit in zip(pieces, fits, strict=True) if fit.failure]
    if not failed:
        return dull_input_error(network, samples, pieces[0].evidence.group, join_plants(fits))
    task, failure = max(failed, key=lambda pair: pair[1].cause == "misfit")
    return refusal(network, samples, task.member(failure.row), failure)


def _conditioning(task: Task) -> _Conditioning:
    system = task.equations()
    used = np.nan_to_num(system.regressors.mid[..., system.mask.any(0)])
    count, unknowns = len(used), used.shape[-1]
    scaled = np.nan_to_num(used / np.linalg.norm(used, axis=1, keepdims=True))
    singular = np.zeros((count, max(1, unknowns)))
    singular[:, : min(used.shape[1:])] = np.linalg.svd(scaled, compute_uv=False)
    rank = (singular > singular[:, :1] * max(used.shape[1:]) * 2.0**-52).sum(1)
    number = np.where(rank < unknowns, np.inf, singular[:, 0] / singular[:, -1])
    return _Conditioning(task.evidence.members * 1.0, rank, np.full(count, unknowns), number)


def _can_be_fitted(task: Task) -> bool:
    system = task.equations()
    Z = system.regressors.mid
    return bool(Z.shape[1] > system.mask.sum(1).max() and np.abs(Z).max(initial=0.0) < 1e150)


def _misfits(task: Task) -> Misfits:
    group = task.evidence.group
    if not _can_be_fitted(task):
        return Misfits(*np.zeros((4, len(task.evidence.members), len(group.states))))
    bare = task.as_for(without_equation_bounds(group))
    found = misfits(bare.single_steps())
    if task.window <= 1:
        return found
    # Errors in the states, which excuse a single step, do not excuse a long window.
    averaged = misfits(bare.equations())
    return replace(found, least_bound=np.maximum(found.least_bound, averaged.least_bound))


def _equations(pieces: list[Task], fits: list[Fit]) -> Iterator[EquationQuality]:
    found = Misfits.join([_misfits(task) for task in pieces])
    for k, state in enumerate(pieces[0].evidence.group.measured):
        widths = [np.inf if fit.radius is None else fit.radius[:, k].max() for fit in fits]
        worst = found[int(found.largest[:, k].argmax())]
        yield EquationQuality(
            state=state,
            misfit=float(worst.largest[k]),
            misfit_share=float(np.nan_to_num(worst.largest[k] / worst.signal[k])),
            smallest_noise=rounded_up(1.02 * found.least_bound[:, k].max(), 2),
            coefficient_error=_finite(max(widths)),
            residual_rms=float(found.rms[:, k].max()),
        )


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
