"""The least error bounds that fit, and the lines that declare bounds with room above them."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.identification.diagnosis.case import Case
from ddgas.identification.diagnosis.regression import rms, solve
from ddgas.identification.diagnosis.spec_lines import bounds, line, noise_section
from ddgas.identification.diagnosis.whiteness import autocorrelation
from ddgas.identification.regression import minimax
from ddgas.model.arrays import Bools, Floats, Rows
from ddgas.model.ball import Ball
from ddgas.model.group import Disturbance, Noise, SubsystemGroup
from ddgas.verification.data.least_squares import least_squares
from ddgas.verification.data.system import Equations

# The least bound that fits is below the true one, and would shut the true plant out.
PEAK_HEADROOM = 2.0
RMS_HEADROOM = 1.2
_DIFFERENCED = -0.3  # differences of white noise have an autocorrelation of -0.5


@dataclass(frozen=True, eq=False)
class Misfits(Rows):
    """Measures of what least squares leaves, each (members, states)."""

    largest: Floats
    rms: Floats
    signal: Floats  # the largest target
    least_bound: Floats  # what must be added to the error bound for some plant to fit


def ordinary_least_squares(system: Equations) -> Floats:
    """The plants (members, states, columns) with the least rms residual, whatever the bounds."""
    targets = Ball(system.targets.mid, np.ones(system.targets.mid.shape))
    Z, y = system.regressors.mid, targets.mid
    theta = least_squares(Equations(Ball(Z), targets, system.mask), system.mask)[0].copy()
    # With dependent regressors that solution can be worse than zero; a pseudo-inverse is not.
    is_wild = ~(np.linalg.norm(y - Z @ theta.mT, axis=1) <= np.linalg.norm(y, axis=1))
    for row, k in np.argwhere(is_wild & system.mask.any(1)):
        theta[row, k, system.mask[k]] = solve(Z[row][:, system.mask[k]], y[row, :, k])
    return theta


def misfits(system: Equations) -> Misfits:
    """The measures of these equations."""
    residual = system.residual(ordinary_least_squares(system))
    left, least = np.nan_to_num(residual.mid), np.zeros(residual.mid.shape[::2])
    # Where the bounds are as uneven as rounding is, only a weighted fit meets them.
    weighted = system.residual(least_squares(system, system.mask)[0])
    if (excess := np.nan_to_num(np.abs(weighted.mid) - weighted.rad).max(1).clip(0)).any():
        found = _least_bound(system.regressors.mid, system.mask, left, residual.rad)
        least = np.minimum(excess, np.nan_to_num(found))
    signal = np.abs(system.targets.mid).max(1)
    return Misfits(np.abs(left).max(1), np.sqrt((left**2).mean(1)), signal, least)


def _least_bound(regressors: Floats, mask: Bools, residual: Floats, bound: Floats) -> Floats:
    """max (|residual| - bound) over the equations, after a minimax step; (members, states)."""
    left = residual.copy()
    for k in np.flatnonzero(mask.any(1) & (np.abs(left) > bound).any((0, 1))):
        columns = regressors[..., mask[k]]
        step = minimax(columns, left[..., k], np.ones(left.shape[:2]))
        left[..., k] -= (columns @ step[..., None])[..., 0]
    excess = (np.abs(each) - bound for each in (left, residual))
    return np.minimum(*(each.max(1) for each in excess)).clip(0)


def without_equation_bounds(group: SubsystemGroup) -> SubsystemGroup:
    """The group less its bounds on the error of an equation; the bound on the states stays."""
    return replace(
        group, noise=replace(group.noise, derivative=None, energy=None), disturbance=None
    )


def least_bound(case: Case, windows: tuple[int, ...] = (1,)) -> Floats:
    """Per state, the least `noise.derivative` or `disturbance.max` to add to the case's bounds.

    Errors in the states, which excuse a single step, do not excuse a long window.
    """
    fits = [case.at_window(window).regression for window in windows]
    needs = [
        _least_bound(f.regressors[None], f.mask, f.residual[None], f.bound[None]) for f in fits
    ]
    return np.max(needs, axis=(0, 1))


def token_disturbance(group: SubsystemGroup) -> Disturbance:
    """One of no size, with which logs are read as under any other, rounding and all."""
    return Disturbance(*[(1e-300,) * len(group.states)] * 2)


def disturbance_remedy(case: Case) -> str:
    """A `disturbance` that covers the residual, and is nowhere below the declared one."""
    group = case.group
    bare = case.with_group(replace(group, disturbance=token_disturbance(group)))
    outputs, declared = len(group.measured), group.disturbance
    peak, mean = PEAK_HEADROOM * least_bound(bare), RMS_HEADROOM * rms(bare.regression.residual)
    if declared:
        peak, mean = np.maximum(peak, declared.max), np.maximum(mean, declared.rms or 0.0)
    values = {"max": bounds(peak[:outputs])}
    if declared.rms if declared else group.discrete:
        values["rms"] = bounds(np.minimum(mean, peak)[:outputs])
    return line("disturbance", values)


def noise_remedy(case: Case, longest_window: int) -> str:
    """What to declare for a residual that looks like noise."""
    group = case.group
    headroom = f"about {PEAK_HEADROOM:g} times the least that fits"
    if group.discrete or group.disturbance:
        return (
            f"Declare a bound that you know to be true, such as {disturbance_remedy(case)} "
            f"({headroom})."
        )
    declared = line("noise", noise_section(group, _covering_noise(case, longest_window)))
    return (
        f"If it is an error of measurement, declare a bound that you know to be true, such as "
        f"{declared} ({headroom}). If it acts on the plant, declare it as `disturbance` instead."
    )


def _covering_noise(case: Case, longest_window: int) -> Noise:
    """The group's noise, with no key dropped and none lowered, widened until the data fits."""
    noise, residual = case.group.noise, case.regression.residual
    if noise.energy is not None:
        # |Delta|_2 <= sqrt(n) in units of the columns' norms, so this Lambda covers Delta Delta'.
        sizes = np.linalg.norm(residual, axis=0)
        spread = np.linalg.norm(residual / (sizes + 1e-300), 2)
        needed = np.maximum(RMS_HEADROOM * spread * sizes, np.linalg.norm(noise.energy, axis=1))
        return replace(noise, energy=tuple(map(tuple, np.diag(bounds(needed)).tolist())))
    if (of_states := _sensor_noise(case)).any():
        noise = replace(noise, state=tuple(bounds(np.maximum(of_states, noise.state or 0.0))))
    bare = case.with_group(replace(case.group, noise=replace(noise, derivative=None)))
    needed = PEAK_HEADROOM * least_bound(bare, (1, max(1, longest_window)))
    if not needed.any() and noise == case.group.noise:  # a minimax fit only just meets the bounds
        needed = np.abs(residual).max(0) * ~case.regression.fitting
    if needed.any():
        noise = replace(
            noise, derivative=tuple(bounds(np.maximum(needed, noise.derivative or 0.0)))
        )
    return noise


def _sensor_noise(case: Case) -> Floats:
    """A bound on the error e of each state whose residual is (e(k+1) - e(k)) / h; else zero."""
    regression, time = case.regression, case.recording.time
    if not case.is_integral or time is None:
        return np.zeros(len(case.group.states))
    jumps = np.abs(regression.residual * np.diff(time)[regression.samples, None]).max(0)
    is_differenced = autocorrelation(regression.residual, 1) < _DIFFERENCED
    return PEAK_HEADROOM * jumps / 2 * (is_differenced & ~regression.fitting)
