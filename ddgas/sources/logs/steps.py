"""Discrete time: whether the rows of a log are equal steps of one trajectory."""

import re

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Recording, Signal

MODERATE_JITTER = 0.2  # of the usual step; more than this is a different step, not jitter

_NEXT_STATE_NAME = re.compile(r"next|plus|\+|(?<![a-z])x_?[1pn]", re.IGNORECASE)


def rounding(signal: Signal) -> Floats:
    """The bound on each value's rounding, (members, samples, channels)."""
    return signal.relative[:, None] * np.abs(signal.values) + signal.absolute[:, None]


def check_even_steps(recording: Recording, group: SubsystemGroup) -> None:
    """Raise InputError unless one map can describe every step, as the model says it does.

    Steps may differ by the error of their stamps. Under a `disturbance` they may differ by
    MODERATE_JITTER, since the effect of that on the next state is part of the disturbance.
    """
    time = recording.time
    if time is None:
        return
    is_step = np.diff(recording.run) == 0
    if recording.derivatives is not None:  # separate pairs may be taken at any times
        is_step &= _continued(recording, group).all(axis=0)
    if not is_step.any():
        return
    steps = np.diff(time)
    usual = float(np.median(steps[is_step]))
    deviation = np.where(is_step, np.abs(steps - usual), 0.0)
    row = int(deviation.argmax())
    # A step is two stamps, and so is the usual step. Stamps may also have been summed.
    slack = 4 * recording.time_error + 8 * np.spacing(np.abs(time).max()) + 1e-9 * usual
    moderate = deviation[row] <= MODERATE_JITTER * usual
    if moderate and (deviation[row] <= slack or group.disturbance is not None):
        return
    if moderate:
        remedy = (
            "If the steps really vary, declare a `disturbance`, which then covers their effect. "
            f"If only the stamps do, add time_error: {0.55 * deviation[row]:.2g} under `data`."
        )
    else:
        remedy = (
            "Choose an even part with `span`, or raise `every` to average the jitter out. If the "
            "stamps are only coarse or late, give the true `step`, with their `time_error`."
        )
    raise InputError(
        f"{recording.where(recording.first, row + 1)}: a step of {steps[row]:.6g}, where the usual "
        f"one is {usual:.6g}. Discrete time needs equal steps. {remedy}"
    )


def check_one_trajectory(recording: Recording, group: SubsystemGroup) -> None:
    """`history` and `every` join neighbouring rows, so each must start where the last ended."""
    if recording.derivatives is None or (group.history, group.every) == (1, 1):
        return
    broken = ~_continued(recording, group) & (np.diff(recording.run) == 0)
    if broken.any():
        member, row = np.argwhere(broken)[0].tolist()
        raise InputError(
            f"{recording.where(recording.first + member, row + 1)}: the state is not the next "
            f"state of the row before, but `{'every' if group.every > 1 else 'history'}` needs "
            "consecutive steps. Start a new run there, with a `run` column or another file."
        )


def check_not_derivatives(recording: Recording, group: SubsystemGroup, name: str) -> None:
    """Accept the matrix `name`, given as `derivatives`, only if it plainly holds next states.

    Either most of its rows are the following row's state; or its name says so, and it does not
    follow the states' increments as a derivative would.
    """
    assert recording.derivatives is not None
    if recording.length > 1 and _continued(recording, group).mean() >= 0.5:
        return
    given, increments = recording.derivatives.values, np.diff(recording.states.values, axis=1)
    slopes = given[:, 1:] + given[:, :-1]
    sizes = np.linalg.norm(slopes, axis=1) * np.linalg.norm(increments, axis=1)
    follows = (slopes * increments).sum(axis=1) > 0.9 * sizes
    if follows.mean() >= 0.5 or not _NEXT_STATE_NAME.search(name.rpartition("/")[2]):
        raise InputError(
            f"group {group.name!r}: time is discrete, and {name!r} may hold derivatives, since its "
            "rows are not the states that follow. If it holds next states, name it under "
            "`next_states`. If it holds derivatives, leave it out, or use time: continuous."
        )


def _continued(recording: Recording, group: SubsystemGroup) -> Bools:
    """Whether each row's next state is the following row's state, (members, samples - 1)."""
    states, ahead = recording.states, recording.derivatives
    assert ahead is not None
    outputs = states.values.shape[2]
    bounds = (group.noise.state, group.noise.derivative)
    noise = sum(np.array(bound[:outputs]) for bound in bounds if bound is not None)
    slack = rounding(states)[:, 1:] + rounding(ahead)[:, :-1] + noise
    return np.asarray((np.abs(states.values[:, 1:] - ahead.values[:, :-1]) <= slack).all(axis=2))
