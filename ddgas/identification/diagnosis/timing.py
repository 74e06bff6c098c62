"""Faults in time: an input out of step, the wrong hold, and stamps that jitter."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.identification.diagnosis.bad_rows import event_rows, input_steps
from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.regression import rms
from ddgas.identification.diagnosis.selection import gains
from ddgas.identification.diagnosis.spec_lines import in_words, line
from ddgas.identification.diagnosis.whiteness import fall
from ddgas.model.arrays import Floats, Ints
from ddgas.model.digits import rounded_up

_LONGEST_SHIFT = 60
_STAMP_HEADROOM = 1.2
_JITTER_ROUNDS = 25
_FITTED_TIMES_PRICE = 25.0
_CLEAR_FALL = 3.0  # in every state: a free time for each step would fit any one of them


def shifted_input(case: Case, states: Ints) -> Iterator[Finding]:
    """Findings that one input, or all, act so many rows after or before the row that holds them."""
    longest = min(_LONGEST_SHIFT, case.recording.length // 5)
    inputs = range(len(case.group.inputs))
    if not (longest and inputs):
        return
    delays = [_best_delay(case, states, column, longest) for column in inputs]
    trials = [{column: delay} for column, delay in enumerate(delays)]
    if len(delays) > 1:
        trials += [dict(enumerate(delays)), *(dict.fromkeys(inputs, d) for d in set(delays))]
    for trial in trials:
        price = len(set(trial.values())) * np.log(2 * longest * len(inputs))
        after, steps = _delayed(case, trial), input_steps(case)
        is_stepped = len(steps) < case.recording.length / 2 and case.recording.derivatives is None
        if is_stepped and set(trial.values()) == {-1}:
            yield Finding("event_rows", *event_rows(case, steps), after, price)
        else:
            yield Finding("shifted_input", *_shift_wording(case, trial), after, price)


def _best_delay(case: Case, states: Ints, column: int, longest: int) -> int:
    regression, values = case.regression, case.signals[:, len(case.group.states) + column]
    delays = np.array([d for d in range(-longest, longest + 1) if d])
    some = np.flatnonzero(regression.samples >= longest)[: -longest or None][:5000]
    score = np.zeros(len(delays))
    for block in np.array_split(np.arange(len(delays)), 1 + len(values) // 20_000):
        shifted = np.stack([np.roll(values, delay) for delay in delays[block]], 1)
        candidates, inner = case.columns(shifted, held=True)[some], regression[some]
        for state in states:
            total = (inner.residual[:, state] ** 2).sum() + 1e-300
            score[block] += gains(inner, state, candidates) / total
    return int(delays[score.argmax()])


def _delayed(case: Case, delays: dict[int, int]) -> Case:
    """With input j of row k taken from row k - delays[j]; equations that lack one are left out."""

    def delay(logged: Floats) -> Floats:
        values = logged.copy()
        for column, rows in delays.items():
            values[..., column] = np.roll(values[..., column], rows, axis=1)
        return values

    run, sample = case.recording.run, np.arange(case.recording.length)
    reach = [max(delays.values()) + case.group.history - 1, min(delays.values()) - 1]
    source = sample[:, None] - np.array(reach)
    lacking = ((source < 0) | (source >= len(run)) | (run[source % len(run)] != run[:, None])).any(
        1
    )
    after = case.with_inputs(delay)
    return replace(after, left_out=(*case.left_out, *np.flatnonzero(lacking).tolist()))


def _shift_wording(case: Case, delays: dict[int, int]) -> tuple[str, str]:
    faults, moves = [], []
    for column, delay in delays.items():
        name, rows = case.group.inputs[column], f"{abs(delay)} row{'s' * (abs(delay) > 1)}"
        faults.append(
            f"{name} acts {rows} {'after' if delay > 0 else 'before'} the row that holds it"
        )
        moves.append(f"the column of {name} {'down' if delay > 0 else 'up'} by {rows}")
    remedy = f"Move {in_words(moves)}."
    if (longest := max(delays.values())) > 0:
        keys = [line("time", "discrete")] * (not case.group.discrete)
        keys.append(line("history", longest + case.group.history))
        remedy = (
            f"If the logger is at fault, move {in_words(moves)}. If the plant really has this "
            f"delay, the controller must allow for it: use {in_words(keys)}."
        )
    return f"The input is shifted against the states: {in_words(faults)}.", remedy


def wrong_hold(case: Case, states: Ints) -> Iterator[Finding]:
    """The finding that the inputs moved between samples in the other way."""
    if case.is_integral and case.group.inputs:
        is_held = case.group.hold == "constant"
        after = case.with_group(replace(case.group, hold="linear" if is_held else "constant"))
        text = "The inputs move smoothly" if is_held else "The inputs are held constant"
        remedy = f"Set {line('hold', after.group.hold)}."
        yield Finding("hold", f"{text} between the samples.", remedy, after, 0.0)


def stamp_jitter(case: Case, states: Ints) -> Iterator[Finding]:
    """Findings that the samples were taken at other times than their stamps say."""
    time, run = case.recording.time, case.recording.run
    if not case.is_integral or case.window > 1 or time is None:
        return
    even = _even_grid(time, run)
    if np.abs(even - time).max() > 1e-9 * np.ptp(time):
        text = "The time stamps jitter: the samples fit an even grid, which the stamps miss"
        yield (finding := _jitter_finding(case, even, text, price=0.0))
        if min(fall(case.regression, finding.after.regression, k) for k in states) > _CLEAR_FALL:
            return
    if len(states) > 1 and (fitted := _fitted_times(case, states)) is not None:
        text = "The sampling times jitter: every state is early or late alike, against the stamps,"
        yield _jitter_finding(case, fitted, text, price=_FITTED_TIMES_PRICE)


def _jitter_finding(case: Case, true_time: Floats, text: str, price: float) -> Finding:
    time = case.recording.time
    assert time is not None
    error = float(np.abs(true_time - time).max())
    bound = line("time_error", rounded_up(_STAMP_HEADROOM * error, 2))
    samples = tuple(
        replace(each, time=true_time, time_error=0.0) if each.length == len(time) else each
        for each in case.samples
    )
    remedy = f"Put {bound} under `data`, or better, log the true times."
    after = case.reread(case.network, samples)
    return Finding("jitter", f"{text} by up to {error:.2g}.", remedy, after, price)


def _even_grid(time: Floats, run: Ints) -> Floats:
    """The straight line through each run's stamps."""
    even = time.copy()
    for stamps in np.split(even, np.flatnonzero(np.diff(run)) + 1):
        if len(stamps) > 2:
            count = np.arange(len(stamps))
            stamps[:] = np.polyval(np.polyfit(count, stamps - stamps[0], 1), count) + stamps[0]
    return even


def _fitted_times(case: Case, states: Ints) -> Floats | None:
    """The times at which the equations fit best; None if no plausible ones do.

    A step that lasted (1 + e) times its stamps has dx / h = (1 + e) f. The plant and the e of
    every step are fitted in turn.
    """
    regression, time, run = case.regression, case.recording.time, case.recording.run
    assert time is not None
    starts, step = regression.samples, np.diff(time)
    slopes = np.diff(case.signals[:, : len(case.group.states)], axis=0)[starts] / step[starts, None]
    weighted = (slopes / (rms(regression.residual) + 1e-300) ** 2)[:, states]
    shrink = np.zeros(len(starts))  # e / (1 + e)
    for _ in range(_JITTER_ROUNDS):
        fit = replace(regression, targets=regression.targets - shrink[:, None] * slopes)
        shrink += (fit.residual[:, states] * weighted).sum(1) / (slopes[:, states] * weighted).sum(
            1
        )
        shrink -= shrink.mean()
    falls = [fall(regression, fit, k) for k in states]
    if not np.abs(shrink).max() < 0.5 or min(falls) < _CLEAR_FALL:
        return None
    late = np.zeros(len(time))
    late[starts + 1] = step[starts] * shrink / (1 - shrink)
    late = np.cumsum(late)
    return time + late - _even_grid(late, run)
