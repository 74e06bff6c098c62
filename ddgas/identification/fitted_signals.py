"""The fitted model beside the log, sample by sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.identification.diagnosis.case import Case
from ddgas.model.arrays import Floats, Ints
from ddgas.model.network import Network
from ddgas.model.samples import Samples


@dataclass(frozen=True, eq=False)
class FittedSignals:
    """The left side of each equation, as measured and as the centre plant gives it.

    It is x', or its mean over a step where it was not logged, or the next state as logged.
    `measured` and `fitted` have shape (equations, states); `time` and `run` (equations,).
    """

    states: tuple[str, ...]
    time: Floats  # the sample's number, if the log has no stamps
    run: Ints
    measured: Floats
    fitted: Floats

    @property
    def residual(self) -> Floats:
        """What the model leaves unexplained."""
        return self.measured - self.fitted


@np.errstate(all="ignore")
def fit_against_time(
    network: Network,
    samples: Samples,
    plants: Sequence[Plants],
    link_plants: LinkPlants,
    member: int,
) -> FittedSignals:
    """The fit of a member, numbered in the network; `plants` has an entry for each group."""
    case = Case.of(network, samples, member)
    group, regression, recording = case.group, case.regression, case.recording
    own = plants[network.position_of(member)].centre[member - group.first] * group.mask
    theta = case.evidence.joined(own[None], link_plants.centre)[0]
    outputs, starts = len(group.measured), regression.samples
    known = case.columns(case.evidence.drive.mid[0]) + case.point[: len(own)] * group.discrete
    return FittedSignals(
        group.measured,
        starts.astype(float) if recording.time is None else recording.time[starts],
        recording.run[starts],
        (regression.targets + known)[:, :outputs],
        (regression.regressors @ theta.T + known)[:, :outputs],
    )
