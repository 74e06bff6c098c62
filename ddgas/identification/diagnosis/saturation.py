"""An actuator that saturates, in a log that holds the command."""

from collections.abc import Iterator

import numpy as np

from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.regression import rms, unit_columns
from ddgas.identification.diagnosis.spec_lines import in_words
from ddgas.model.arrays import Floats, Ints

_GRID = 12
_NEWTON_STEPS = 8
_MOST_EQUATIONS = 3000
_LEAST_FALL = 1.02
_FEWEST_CLIPPED = 4  # fewer are bad rows, unless the limits were declared
_LEVEL_PRICE = 6.0


def saturation(case: Case, states: Ints) -> Iterator[Finding]:
    """Findings that the plant clipped its inputs, at `input_limits` or at fitted levels."""
    logged = case.recording.inputs.values[0]
    if not logged.size or case.regression.freedom[states].min() < 4:
        return
    if case.group.input_limits:
        limits = np.array(case.group.input_limits)
        if _clipped(logged, limits).any():
            yield _finding(case, limits, "its `input_limits`", 0.0)
    limits = np.tile([-np.inf, np.inf], (logged.shape[1], 1))
    fit = _ClippedFit(case, states)
    for column in range(len(limits)):
        limits = fit.on_grid(limits, column)
    if np.isfinite(limits).any():
        limits = fit.refined(limits)
        if _clipped(logged, limits).sum() >= _FEWEST_CLIPPED:
            yield _finding(case, limits, "fitted levels", _LEVEL_PRICE * np.isfinite(limits).sum())


class _ClippedFit:
    """The residual as a function of the limits (inputs, 2), which are infinite where open.

    A constant is fitted too, since clipping an input of two values only scales and shifts it.
    """

    def __init__(self, case: Case, states: Ints) -> None:
        self.case, self.states, self.logged = case, states, case.recording.inputs.values[0]
        self.some = slice(None, None, -(-len(case.regression) // _MOST_EQUATIONS))
        self.regression = case.regression[self.some]
        self.scale = rms(self.regression.residual) + 1e-300

    def residual(self, limits: Floats) -> Floats:
        """That of all the misfitting states as one vector, each in units of its present rms."""
        group, regression = self.case.group, self.regression
        excess, Z = self.logged - self.logged.clip(*limits.T), regression.regressors.copy()
        for lag in range(group.history):
            names = [f"{name}_lag{lag}" if lag else name for name in group.inputs]
            change = self.case.columns(np.roll(excess, lag, axis=0), held=True)[self.some]
            Z[:, [group.regressors.index(name) for name in names]] -= change
        parts = []
        for k in self.states:
            columns = unit_columns(np.column_stack([Z[:, regression.mask[k]], np.ones(len(Z))]))
            target = regression.targets[:, k] / self.scale[k]
            parts.append(target - columns @ np.linalg.lstsq(columns, target)[0])
        return np.concatenate(parts)

    def size(self, limits: Floats) -> float:
        return float(np.linalg.norm(self.residual(limits)))

    def on_grid(self, limits: Floats, column: int) -> Floats:
        """The limits with each end of one input at its best level, if that is better than open."""
        values = self.logged[:, column]
        for end in (0, 1, 0):
            extreme = values.max() if end else values.min()
            levels = np.linspace(extreme, values.mean(), _GRID + 1)[1:]
            trials = np.repeat(limits[None], _GRID + 1, axis=0)
            trials[:, column, end] = [np.inf if end else -np.inf, *levels]
            sizes = np.array([self.size(trial) for trial in trials])
            limits = trials[sizes.argmin() if sizes.min() * _LEAST_FALL < sizes[0] else 0]
        return limits

    def refined(self, limits: Floats) -> Floats:
        """Gauss-Newton on the finite limits."""
        steps = np.diag(np.repeat(1e-6 * np.ptp(self.logged, axis=0), 2))
        steps = steps[np.isfinite(limits).ravel()].reshape(-1, *limits.shape)
        for _ in range(_NEWTON_STEPS):
            left = self.residual(limits)
            jacobian = np.stack([self.residual(limits + step) - left for step in steps], 1)
            moved = limits - np.tensordot(np.linalg.lstsq(jacobian, left)[0], steps, 1)
            if not self.size(moved) < np.linalg.norm(left):
                break
            limits = moved
        return limits


def _clipped(logged: Floats, limits: Floats) -> Ints:
    """For each input, the number of samples beyond its limits."""
    return (logged != logged.clip(*limits.T)).sum(0)


def _finding(case: Case, limits: Floats, where: str, price: float) -> Finding:
    counts = _clipped(case.recording.inputs.values[0], limits)
    faults = [
        f"{name} {_range(*ends)} ({count:,} sample{'s' * int(count != 1)})"
        for name, ends, count in zip(case.group.inputs, limits, counts, strict=True)
        if count
    ]
    return Finding(
        "saturation",
        f"The actuator seems to saturate. The log fits better with the input clipped at {where}: "
        f"{in_words(faults)}.",
        "Log the input that was applied, not the command, or clip that column.",
        case.with_inputs(lambda logged: logged.clip(*limits.T)),
        price,
    )


def _range(low: float, high: float) -> str:
    if np.isfinite([low, high]).all():
        return f"from {low:.4g} to {high:.4g}"
    return f"at most {high:.4g}" if np.isfinite(high) else f"at least {low:.4g}"
