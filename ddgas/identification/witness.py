"""One plant that fits the samples within all the declared bounds."""

from functools import partial

import numpy as np

from ddgas.identification.excess import least_excess
from ddgas.identification.regression import orthonormal, settle
from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import concatenate
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.box import enclose
from ddgas.verification.data.least_squares import least_squares, rows_by_mask, weighed
from ddgas.verification.data.system import Equations
from ddgas.verification.data.witness import fits, fits_rms

_FEW_UNKNOWNS = 100  # with 450, one minimax fit takes seconds


def find_witness(
    group: SubsystemGroup, system: Equations, steps: Equations | None = None
) -> tuple[Floats, Bools]:
    """A plant (members, states, columns), and which of its equations (members, states) fit.

    If `system` has windows of several steps, the plant must fit the single `steps` too.
    """
    systems = [system] if steps is None else [system, steps]
    both = system if steps is None else _stacked(system, steps)
    is_small = system.mask.sum(1).max() <= _FEW_UNKNOWNS

    def fitting_of(rows: slice, plants: Floats) -> Bools:
        within_rms = [fits_rms(group, each[rows], plants) for each in systems]
        return fits(group, both[rows].residual(plants)) & np.all(within_rms, axis=0)

    if group.disturbance is not None and group.disturbance.rms is not None:
        plant = least_sum_of_squares(system)
        fitting = fitting_of(slice(None), plant)
    else:
        dense, spread = least_squares(weighed(group, system), system.mask)
        if not (is_small or _is_worth_a_search(group, system, dense)):
            return dense, np.ones(dense.shape[:2], dtype=bool)
        plant, fitting = _sparse_witness(group, both, dense, spread)
        if (rest := np.flatnonzero(~fitting.all(1))).size:
            start = np.where(fitting[..., None], plant, dense)[rest]
            plant[rest], fitting[rest] = settle(group, both[rest], system.mask, start)

    for row in np.flatnonzero(~fitting.all(1)):  # these get slower and surer methods
        one = slice(row, row + 1)
        if group.noise.energy is not None or (system.squares is None and is_small):
            for _ in range(2):  # the bound moves a little with the plant
                plant[one] = settle(group, both[one], system.mask, plant[one], thorough=True)[0]
        if system.squares is not None or not is_small:
            own = [each[one] for each in systems]
            plant[one] = least_excess(group, own, plant[one], partial(fitting_of, one))
        fitting[one] = fitting_of(one, plant[one])
        if not fitting[row].all():
            fitting[row + 1 :] = True  # one misfit is enough to refuse, and the rest is undecided
            break
    return plant, fitting


def _is_worth_a_search(group: SubsystemGroup, system: Equations, plant: Floats) -> bool:
    """Not if the equations leave the plant unbounded: the caller refuses that, witness or none."""
    residual = system.residual(plant)
    return bool(
        fits(group, residual).all()
        or np.isfinite(enclose(group, system, plant, residual).rad).all()
    )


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
        z = system.regressors.mid[..., columns] * squares.weights[..., None]
        y = squares.targets.mid[..., rows] * squares.weights[..., None]
        basis, back = orthonormal(z)
        estimate = back @ (basis.mT @ y)
        estimate += back @ (basis.mT @ (y - z @ estimate))
        plant[:, np.array(rows)[:, None], columns] = estimate.mT
    return plant
