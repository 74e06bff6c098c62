"""Statistical tests: whether a residual looks like noise, and whether a better fit is chance."""

import numpy as np

from ddgas.identification.diagnosis.regression import Regression, rms
from ddgas.model.arrays import Floats

FEWEST_SPARE = 15  # with fewer equations beyond the unknowns, noise cannot be told from structure
OUTLIER = 8.0  # in standard deviations
_NEGLIGIBLE_CORRELATION = 0.35
_SMOOTH = 0.82  # more than noise that enters up to four equations can correlate adjacent ones


def autocorrelation(residual: Floats, lag: int) -> Floats:
    """sum r(k) r(k + lag) / sum r(k)^2, along the first axis."""
    return (residual[lag:] * residual[:-lag]).sum(0) / ((residual**2).sum(0) + 1e-300)


def robust_deviation(residual: Floats) -> Floats:
    """The standard deviation of each column, from its median size, as for a normal variable."""
    return np.median(np.abs(residual), axis=0) / 0.6745


def serial_correlation(residual: Floats, memory: int) -> Floats:
    """The largest autocorrelation just past `memory` lags, or zero where chance would give it.

    White sensor noise enters `memory` + 1 consecutive equations, so it correlates those.
    """
    if len(residual) < FEWEST_SPARE + 3:
        return np.zeros(residual.shape[1:])
    found = np.abs([autocorrelation(residual, memory + lag) for lag in (1, 2, 3)]).max(0)
    chance = min(4.5 / np.sqrt(len(residual)), 0.7)
    adjacent = autocorrelation(residual, 1)
    smooth = np.where(adjacent > _SMOOTH, adjacent, 0.0)
    return np.where(found > max(_NEGLIGIBLE_CORRELATION, chance), found, smooth)


def peak_ratio(residual: Floats) -> Floats:
    """Each column's largest entry in standard deviations; quantised noise is often mostly zero."""
    deviation = np.maximum(robust_deviation(residual), rms(residual) / 2)
    return np.abs(residual).max(0) / (deviation + 1e-300)


def structure(residual: Floats, memory: int) -> str | None:
    """How one state's residual (N,) differs from noise; None if it does not."""
    if correlation := float(serial_correlation(residual, memory)):
        return f"it is correlated from sample to sample, at {correlation:.2f}"
    if (peak := float(peak_ratio(residual))) > OUTLIER:
        return f"its peaks are {peak:.0f} times its usual size"
    return None


def evidence(before: Regression, after: Regression, state: int) -> float:
    """Minus the log of the chance that noise would let a state's residual fall this far.

    That chance is about (rms after / rms before)^d, for d degrees of freedom. A residual with
    autocorrelation rho has only (1 - rho) / (1 + rho) of its own.
    """
    left, freedom = after.residual[:, state], max(0, int(after.freedom[state]))
    rho = max(0.0, float(autocorrelation(left, 1)))
    independent = max(freedom * (1 - rho) / (1 + rho), min(freedom, 10))
    return float(independent * np.log(fall(before, after, state)))


def fall(before: Regression, after: Regression, state: int) -> float:
    """The factor by which the rms of a state's residual fell, as far as doubles can show."""
    floor = 2.0**-52 * rms(before.targets)[state] + 1e-150
    return float((rms(before.residual)[state] + floor) / (rms(after.residual)[state] + floor))
