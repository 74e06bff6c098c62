"""The error to raise for a member whose fit failed."""

import numpy as np

from ddgas.errors import DdgasError, Misfit, PoorData
from ddgas.identification import diagnosis
from ddgas.identification.excitation import named_cause
from ddgas.identification.fit import Failure
from ddgas.identification.task import Task
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.clocks import steps_of


def refusal(network: Network, samples: Samples, task: Task, failure: Failure) -> DdgasError:
    """The cause in the user's words. `task` holds only the member that failed."""
    group = task.evidence.group
    label = group.label(int(task.evidence.members[0]))
    if named := named_cause(task, samples):
        return named
    if failure.cause == "short":
        return PoorData(f"{label}: {diagnosis.shortage(group, task.equations())}")
    if failure.cause == "blind":
        return PoorData(f"{label}: {diagnosis.blindness(group, failure.state)}")
    if failure.cause == "slow":
        step = np.median(steps_of(task.evidence.recording))
        return PoorData(
            f"{label}: the fitted model has a time constant of {step / task.speed[0]:.2g}, shorter "
            f"than the sampling step {step:.2g}, so the quadrature error cannot be estimated. "
            "Sample faster, excite the states more, log derivatives, or declare noise.quadrature."
        )
    if failure.cause == "misfit":
        return Misfit(f"{label}: {diagnosis.misfit(task, failure.state)}")
    return PoorData(f"{label}: {diagnosis.poor_excitation(task)}")
