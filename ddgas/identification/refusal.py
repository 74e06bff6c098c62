"""The error to raise for a member whose fit failed."""

from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.errors import DdgasError, Misfit, PoorData
from ddgas.identification.diagnosis import poor_data
from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.causes import explain
from ddgas.identification.diagnosis.misfit import diagnose
from ddgas.identification.diagnosis.noise_bounds import misfits
from ddgas.identification.excitation import named_cause
from ddgas.identification.fit import Failure
from ddgas.identification.task import Task
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.clocks import steps_of

_CONTRADICTS = "the data contradicts the spec."


@np.errstate(all="ignore")
def refusal(network: Network, samples: Samples, task: Task, failure: Failure) -> DdgasError:
    """The cause in the user's words. `task` holds only the member that failed."""
    if named := named_cause(task, samples):
        return named
    case = Case.of(network, samples, int(task.evidence.members[0]), task.quadrature[0])
    label = network.label(case.member)
    if failure.cause == "short":
        text = poor_data.too_short(case, task.equations().targets.mid.shape[1])
    elif failure.cause == "blind":
        text = poor_data.blindness(case, failure.state)
    elif failure.cause == "unconfined":
        text = poor_data.poor_excitation(case)
    elif dull := poor_data.dull_input(case):  # the fitted model means nothing, nor does its misfit
        text = dull
    elif failure.cause == "slow":
        return _too_slow(case, task)
    else:
        return _misfit(case, task, failure.state)
    return PoorData(f"{label}: {text}")


@np.errstate(all="ignore")
def dull_input_error(
    network: Network, samples: Samples, group: SubsystemGroup, plants: Plants
) -> PoorData | None:
    """The error for an input whose effect a group's plants leave unknown, if its signal is why.

    Rounding can lend pure feedback, or one sinusoid, enough rank for a bounded but useless set.
    """
    columns = group.input_columns
    is_unknown = np.asarray((np.abs(plants.centre) <= plants.radius)[..., columns].all(1))
    for row in np.flatnonzero((is_unknown & group.mask[:, columns].any(0)).any(1))[:1].tolist():
        case = Case.of(network, samples, group.first + row, plants.quadrature[row])
        if text := poor_data.dull_input(case):
            return PoorData(f"{network.label(case.member)}: {text}")
    return None


def _misfit(case: Case, task: Task, state: int) -> Misfit:
    measured, diagnosis = misfits(task.single_steps()), diagnose(case, state, task.window)
    shares = np.nan_to_num(measured.largest / measured.signal * (measured.least_bound > 0))[0]
    state = int(shares.argmax()) if shares.any() else state
    left, signal = measured.largest[0, state], measured.signal[0, state]
    label = case.network.label(case.member)
    return Misfit(
        f"{label}: {_CONTRADICTS} The equation of {case.group.states[state]} leaves a misfit of "
        f"{left:.2g} ({100 * left / signal:.2g}% of its signal). {diagnosis.text}",
        {"subsystem": case.member, "causes": list(diagnosis.causes), "diagnosis": diagnosis.text},
    )


def _too_slow(case: Case, task: Task) -> DdgasError:
    """A fast fitted model may be the plant's own speed, or the mark of a fault in the data."""
    label = case.network.label(case.member)
    exact = replace(case, quadrature=0 * case.quadrature)
    states = np.flatnonzero(~exact.regression.fitting)
    found = explain(exact, states) if states.size else []
    if found and _explains_speed(found[0]):
        text = f"{found[0].text} {found[0].remedy}"
        details = {"subsystem": case.member, "causes": [found[0].cause], "diagnosis": text}
        return Misfit(f"{label}: {_CONTRADICTS} {text}", details)
    step = np.median(steps_of(case.recording))
    return PoorData(
        f"{label}: the fitted model has a time constant of {step / task.speed[0]:.2g}, shorter "
        f"than the sampling step {step:.2g}, so the quadrature error cannot be estimated. "
        "Sample faster, excite the states more, or log derivatives. If the controller will run "
        "at this rate, set `time: discrete` at the top of the spec."
    )


def _explains_speed(finding: Finding) -> bool:
    """Whether the model is slow enough once this fault of the log is mended."""
    case = finding.after
    if finding.cause not in ("bad_row", "shifted_input"):
        return finding.cause == "discrete_time"
    if np.isin(np.flatnonzero(np.diff(case.recording.run, prepend=-1)), case.left_out).any():
        return False  # a fast transient shows only where a run starts
    terms, typical = case.group.terms, np.median(case.signals, axis=0)
    slopes = np.array([term.gradient(typical, case.point) for term in terms])
    jacobian = case.regression.coefficients[:, : len(terms)] @ slopes[:, : len(case.group.states)]
    rate = np.abs(np.linalg.eigvals(np.nan_to_num(jacobian))).max()
    return bool(rate * np.median(steps_of(case.recording)) < 1)
