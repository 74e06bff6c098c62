"""The regression in continuous time: x' at each sample, or its mean over windows of steps."""

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball, round_up
from ddgas.model.samples import DOUBLE_ROUNDING
from ddgas.model.terms import enclose_all
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.signals import true_values
from ddgas.verification.data.system import Equations, even_weights, with_declared_bounds


def derivative_equations(evidence: Evidence) -> Equations:
    """x'(t) - known links = Theta psi(t) + w(t), at each sample."""
    group, recording = evidence.group, evidence.recording
    assert recording.derivatives is not None
    slopes = true_values(group, recording.derivatives, group.noise.derivative)
    system = Equations(evidence.regressors(), slopes - evidence.drive, evidence.mask)
    return with_declared_bounds(group, system, even_weights(recording.length, recording.length))


def integral_equations(evidence: Evidence, quadrature: Floats, window: int) -> Equations:
    """(x(b) - x(a)) / (b - a) = the mean of the right side over [a, b], by the trapezoid rule.

    Each window [a, b] spans `window` steps. `quadrature` (members, states) bounds the rule's error
    on any one step, unless the group declares that bound.
    """
    group, recording = evidence.group, evidence.recording
    assert recording.time is not None
    stamp_error = DOUBLE_ROUNDING * np.abs(recording.time) + recording.time_error
    time = Ball(recording.time, round_up(stamp_error))
    steps = window_steps(recording.run, window)
    start, end = steps[:, 0], steps[:, -1] + 1
    per_time = (time[end] - time[start]).reciprocal()[:, None]
    shares = ((time[steps + 1] - time[steps]) * per_time)[..., None]

    def mean(on_steps: Ball) -> Ball:
        return on_steps[:, start] if window == 1 else (on_steps[:, steps] * shares).sum(2)

    x, drive = evidence.signals[..., : len(group.states)], evidence.drive
    declared = group.noise.quadrature
    error = quadrature[:, None] if declared is None else np.array(declared)
    targets = (x[:, end] - x[:, start]) * per_time - mean((drive[:, :-1] + drive[:, 1:]) * 0.5)
    system = Equations(
        mean(_step_means(evidence)),
        targets.widened(error + np.array(group.noise.derivative or 0.0)),
        evidence.mask,
    )
    return with_declared_bounds(group, system, _time_weights(time, recording.run, start, end))


def window_steps(run: Ints, window: int) -> Ints:
    """The steps (windows, window) that each integral spans; no window crosses between runs."""
    starts, lasts = _ends_of_runs(run)
    firsts = [np.arange(a, b - window + 1, window) for a, b in zip(starts, lasts, strict=True)]
    return np.concatenate(firsts)[:, None] + np.arange(window)


def _ends_of_runs(run: Ints) -> tuple[Ints, Ints]:
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    return starts, np.append(starts[1:], len(run)) - 1


def signals_at_step_ends(evidence: Evidence) -> Ball:
    """The signals just before each sample but the first: a held input still has its old value."""
    signals, n = evidence.signals, len(evidence.group.states)
    ends = signals[:, 1:].rearranged(np.copy)
    if evidence.group.hold == "constant":
        ends[..., n:] = signals[:, :-1, n:]
    return ends


def _step_means(evidence: Evidence) -> Ball:
    """The trapezoid rule's mean of each term over each step: (members, samples - 1, columns)."""
    group, values = evidence.group, evidence.regressors()
    means = (values[:, :-1] + values[:, 1:]) * 0.5
    if group.hold == "constant":
        n = len(group.states)
        means[..., group.input_columns] = values[:, :-1, group.input_columns]
        driven = [c for c, term in enumerate(group.terms) if max(term.signals, default=0) >= n]
        if driven := driven[len(group.inputs) :]:  # the functions that hold an input
            terms = [group.terms[c] for c in driven]
            ends = enclose_all(terms, signals_at_step_ends(evidence), evidence.points)
            means[..., driven] = (values[:, :-1][..., driven] + ends) * 0.5
    return means


def _time_weights(time: Ball, run: Ints, start: Ints, end: Ints) -> Floats:
    """Lower bounds on sqrt(each window's share of the log's duration).

    The square of w's mean over a window is at most the mean of w^2 there, so with these weights
    the sum of squares is at most rms^2.
    """
    firsts, lasts = _ends_of_runs(run)
    duration = (time[lasts] - time[firsts]).sum(0)
    return (1 - 2.0**-50) / (duration * (time[end] - time[start]).reciprocal()).root()
