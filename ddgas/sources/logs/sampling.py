"""`every`: keeping some rows of a log, without making a premise of the proof false."""

from dataclasses import replace

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import DOUBLE_ROUNDING, Recording, Signal
from ddgas.sources.logs.recording import LoggedRecording
from ddgas.sources.logs.steps import check_even_steps, check_one_trajectory, rounding


def resample(recording: Recording, group: SubsystemGroup) -> Recording:
    """Every `group.every`-th sample of each run, after the checks that its time domain needs."""
    if group.discrete:
        check_one_trajectory(recording, group)
    kept = recording if group.every == 1 else _thinned(recording, group)
    if group.discrete:
        check_even_steps(kept, group)
    return kept


def _thinned(recording: Recording, group: SubsystemGroup) -> Recording:
    run, every = recording.run, group.every
    position = np.arange(recording.length) - np.searchsorted(run, run)
    rows = np.flatnonzero(position % every == 0)
    run_end = np.searchsorted(run, run[rows], side="right") - 1
    if group.discrete:  # a row is kept with the inputs of its whole step
        rows = rows[rows + every - 1 <= run_end]
    if len(rows) < 2:
        raise InputError(
            f"{recording.where(recording.first, recording.length - 1)}: every: {every} leaves "
            f"{len(rows)} of the {recording.length} samples. Lower `every`, or use a longer log."
        )
    derivatives = recording.derivatives
    if group.discrete and derivatives is not None:  # the next state is that of the step's last row
        derivatives = _at(derivatives, rows + every - 1)
    elif derivatives is not None:
        derivatives = _at(derivatives, rows)
    elif not group.discrete:
        _check_hold(recording, group, position)
    inputs = recording.inputs
    kept = replace(
        recording,
        states=_at(recording.states, rows),
        inputs=_mean(inputs, rows, every) if group.discrete else _at(inputs, rows),
        derivatives=derivatives,
        time=None if recording.time is None else recording.time[rows],
        run=np.unique(run[rows], return_inverse=True)[1],
    )
    return replace(kept, kept_rows=rows) if isinstance(kept, LoggedRecording) else kept


def _at(signal: Signal, rows: Ints) -> Signal:
    return replace(signal, values=np.ascontiguousarray(signal.values[:, rows]))


def _mean(inputs: Signal, rows: Ints, every: int) -> Signal:
    """The mean of `every` rows from each of `rows`.

    The mean of rounded values is off by at most relative * mean|u| + absolute, and mean|u| may
    exceed |mean u|. The sum is taken in a fixed order, so every processor gives the same bits.
    """
    first = inputs.values[:, rows]
    change, size = np.zeros_like(first), np.abs(first)
    for offset in range(1, every):
        later = inputs.values[:, rows + offset]
        change += later - first
        size += np.abs(later)
    mean = first + change / every
    cancelled = (size / every - np.abs(mean)).max(axis=1).clip(0)
    arithmetic = (every + 2) * DOUBLE_ROUNDING * np.abs(inputs.values).max(axis=1)
    absolute = inputs.absolute + inputs.relative * cancelled + arithmetic
    return Signal(np.ascontiguousarray(mean), inputs.relative, absolute)


def _check_hold(recording: Recording, group: SubsystemGroup, position: Ints) -> None:
    """The proof takes the input between kept rows from `hold`, so dropped rows must agree."""
    before = np.arange(recording.length) - position % group.every
    after = np.minimum(before + group.every, recording.length - 1)
    in_step = (position[after] == position[before] + group.every) & (after > before)
    u = recording.inputs.values
    if group.hold == "constant":
        off: Bools = np.abs(u - u[:, before]) > DOUBLE_ROUNDING * np.abs(u)
    else:
        off = _off_the_line(recording, before, np.where(in_step, after, before))
    off &= in_step[:, None]
    if off.any():
        member, row, channel = np.argwhere(off)[0].tolist()
        moves = "changes" if group.hold == "constant" else "leaves the straight line"
        raise InputError(
            f"{recording.where(recording.first + member, row)}: {group.inputs[channel]} {moves} "
            f"between the rows that every: {group.every} keeps, so hold: {group.hold} would be "
            "false. Remove `every`, since ddgas integrates over several rows where that helps; "
            "or use time: discrete, which takes the mean input."
        )


def _off_the_line(recording: Recording, before: Ints, after: Ints) -> Bools:
    """Where an input is further from the line between two rows than rounding explains."""
    time, u = recording.time, recording.inputs.values
    assert time is not None
    length = np.where(after > before, time[after] - time[before], np.inf)[:, None]
    slope = (u[:, after] - u[:, before]) / length
    line: Floats = u[:, before] + slope * (time - time[before])[:, None]
    error = rounding(recording.inputs)
    stamp_error = recording.time_error + DOUBLE_ROUNDING * np.abs(time).max()
    slack = error + 2 * np.maximum(error[:, before], error[:, after])
    return np.abs(u - line) > slack + 4 * np.abs(slope) * stamp_error
