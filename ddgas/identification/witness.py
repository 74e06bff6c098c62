"""One plant that fits the samples within all the declared bounds."""

import numpy as np

from ddgas.identification.regression import orthonormal, settle
from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import concatenate
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.least_squares import least_squares, rows_by_mask, weighed
from ddgas.verification.data.system import Equations
from ddgas.verification.data.witness import fits, fits_rms


def find_witness(
    group: SubsystemGroup, system: Equations, steps: Equations | None = None
) -> tuple[Floats, Bools]:
    """A plant (members, states, columns), and which of its equations (members, states) fit.

    If `system` has windows of several steps, the plant must fit the single `steps` too.
    """
    both = system if steps is None else _stacked(system, steps)
    if group.disturbance is not None and group.disturbance.rms is not None:
        return _within_rms(group, both, [system] if steps is None else [system, steps])
    dense, spread = least_squares(weighed(group, system), system.mask)
    plant, fitting = _sparse_witness(group, both, dense, spread)
    if (rest := np.flatnonzero(~fitting.all(1))).size:
        start = np.where(fitting[..., None], plant, dense)[rest]
        plant[rest], fitting[rest] = settle(group, both[rest], system.mask, start)
    for row in np.flatnonzero(~fitting.all(1)):
        one = slice(row, row + 1)
        for _ in range(2):  # the bound moves a little with the plant
            plant[one], fitting[one] = settle(group, both[one], system.mask, plant[one], True)
        if not fitting[row].all():
            fitting[row + 1 :] = True  # one misfit is enough to refuse, and the rest is undecided
            break
    return plant, fitting


def _stacked(one: Equations, other: Equations) -> Equations:
    regressors = concatenate([one.regressors, other.regressors], 1)
    return Equations(regressors, concatenate([one.targets, other.targets], 1), one.mask)


def _sparse_witness(
    group: SubsystemGroup, system: Equations, dense: Floats, spread: Floats
) -> tuple[Floats, Bools]:
    """A plant without the terms that the data cannot tell from zero, and where it fits.

    The `conditional` verdict needs such a plant. It is for members whose only error is rounding.
    """
    plant, fitting = dense.copy(), np.zeros(dense.shape[:2], dtype=bool)
    seen = np.abs(dense) > 4 * spread
    driven = seen[..., group.input_columns].any(-1).all() and len(group.inputs) >= len(seen[0])
    if group.is_ideal and group.noise.is_zero and group.degree > 1 and not driven:
        seen[..., len(group.terms) :] = system.mask[:, len(group.terms) :]
        patterns, which = np.unique(seen.reshape(len(seen), -1), axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns.reshape(-1, *system.mask.shape)):
            some = system if len(patterns) == 1 else system[which == index]
            sparse = least_squares(some, pattern)[0]
            plant[which == index], fitting[which == index] = settle(group, some, pattern, sparse)
    return plant, fitting


def least_sum_of_squares(system: Equations) -> Floats:
    """The plant (members, states, columns) that is furthest inside `system.squares`."""
    squares = system.squares
    assert squares is not None
    plant = np.zeros((len(system.targets.mid), *system.mask.shape))
    for rows, columns in rows_by_mask(system.mask):
        z = system.regressors.mid[..., columns] * squares.weights[:, None]
        y = squares.targets.mid[..., rows] * squares.weights[:, None]
        basis, back = orthonormal(z)
        estimate = back @ (basis.mT @ y)
        estimate += back @ (basis.mT @ (y - z @ estimate))
        plant[:, np.array(rows)[:, None], columns] = estimate.mT
    return plant


def _within_rms(
    group: SubsystemGroup, both: Equations, systems: list[Equations]
) -> tuple[Floats, Bools]:
    """Least squares; where that breaks `max`, the least sum of squares that keeps to it.

    `systems` holds the windows and then any single steps, and `both` stacks them.
    """

    def fitting_of(rows: slice, plants: Floats) -> Bools:
        within_rms = [fits_rms(group, system[rows], plants) for system in systems]
        return fits(group, both[rows].residual(plants)) & np.all(within_rms, axis=0)

    starts = [least_sum_of_squares(system) for system in systems]
    plant, fitting = starts[0].copy(), fitting_of(slice(None), starts[0])
    for row in np.flatnonzero(~fitting.all(1)):
        one = slice(row, row + 1)
        for system, start in zip(systems, starts, strict=True):
            trial = start[one].copy()
            if group.noise.energy is not None:
                trial = settle(group, both[one], both.mask, trial)[0]
            for k in np.flatnonzero(~fits(group, both[one].residual(trial))[0] & both.mask.any(1)):
                trial[0, k] += _bounded_step(both[one], system[one], trial, k)
            mended = fitting_of(one, trial)[0] & ~fitting[row]
            plant[row, mended], fitting[row, mended] = trial[0, mended], True
        if not fitting[row].all():
            fitting[row + 1 :] = True  # one misfit is enough to refuse, and the rest is undecided
            break
    return plant, fitting


def _bounded_step(both: Equations, summed: Equations, plant: Floats, k: int) -> Floats:
    """For one member's equation k: the step with the least sum of squares that keeps to `max`.

    In orthonormal coordinates that is the shortest a with G a >= h, which Lawson and Hanson
    (Solving Least Squares Problems, chapter 23) reduce to non-negative least squares.
    """
    from scipy.optimize import nnls

    assert summed.squares is not None
    unknown, step = both.mask[k], np.zeros(plant.shape[-1])
    residual = both.residual(plant)[0, :, k]
    back = orthonormal(summed.regressors.mid[..., unknown] * summed.squares.weights[:, None])[1][0]
    scale = residual.rad.mean()
    effect = both.regressors.mid[0][:, unknown] @ back * (scale / residual.rad[:, None])
    used = residual.mid / residual.rad
    system = np.vstack([np.hstack([effect.T, -effect.T]), np.hstack([used, -used]) - (1 - 1e-6)])
    if not np.isfinite(system).all():
        return step
    goal = np.eye(len(system))[-1]
    try:
        left = system @ nnls(system, goal)[0] - goal
    except RuntimeError:  # no convergence; the equation is then reported as a misfit
        return step
    if left[-1] < -1e-12:
        step[unknown] = back @ (-left[:-1] / left[-1]) * scale
    return step
