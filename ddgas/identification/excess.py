"""A plant under several kinds of bound at once, for the members that the quick fits miss.

Every bound has the form |excess / allowance|_2 <= 1, where the excess is the part of each
residual that lies outside its own ball. A bound on single samples is the limit of a small
allowance. The sum of these squared norms is convex and piecewise quadratic in the coefficients.
"""

from collections.abc import Callable

import numpy as np

from ddgas.identification.regression import orthonormal
from ddgas.model.arrays import Bools, Floats
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.system import Equations, energy_per_state

_SOFTNESS = (1e-1, 1e-3, 1e-5)  # in turn, the least allowance, as a share of each ball's radius
_NEWTON_STEPS = 30
_STEP_LENGTHS = 0.5 ** np.arange(24)


def least_excess(
    group: SubsystemGroup,
    systems: list[Equations],
    plant: Floats,
    fitting_of: Callable[[Floats], Bools],
) -> Floats:
    """One member's plant (1, states, columns), moved until every equation fits, if it can be."""
    plant, mask = plant.copy(), systems[0].mask
    for softness in _SOFTNESS:
        for k in np.flatnonzero(~fitting_of(plant)[0] & mask.any(1)).tolist():
            bounds = [bound for system in systems for bound in _bounds(group, system, plant, k)]
            Z, residual, radius, allowance = map(np.concatenate, zip(*bounds, strict=True))
            scale = 1 / np.maximum(allowance, softness * radius)
            free = radius * np.where(allowance < softness * radius, 1 - softness, 1.0)
            if np.isfinite(residual * scale).all():
                (basis,), (back,) = orthonormal((Z[:, mask[k]] * scale[:, None])[None])
                plant[0, k, mask[k]] += back @ _newton(basis, residual * scale, free * scale)
    return plant


def _bounds(
    group: SubsystemGroup, system: Equations, plant: Floats, k: int
) -> list[tuple[Floats, Floats, Floats, Floats]]:
    """For each bound on equation k: the regressors, the residuals, their radii and allowances."""
    Z, wide = system.regressors.mid[0], system.residual(plant)[0, :, k]
    bounds = [(Z, wide.mid, wide.rad, np.full(len(Z), energy_per_state(group)[k]))]
    if system.squares is not None and group.disturbance and group.disturbance.rms:
        narrow = (system.squares.targets - system.regressors @ plant.mT)[0, :, k]
        bounds.append((Z, narrow.mid, narrow.rad, system.squares.size[k] / system.squares.weights))
    return bounds


def _newton(basis: Floats, residual: Floats, free: Floats) -> Floats:
    """The a that minimises sum max(|residual - basis a| - free, 0)^2, for an orthonormal basis."""
    a = np.zeros(basis.shape[1])
    for _ in range(_NEWTON_STEPS):
        left = residual - basis @ a
        excess = np.sign(left) * (np.abs(left) - free).clip(0)
        if not (outside := excess != 0).any():
            break
        step = np.linalg.lstsq(basis[outside], excess[outside])[0]
        trials = left - _STEP_LENGTHS[:, None] * (basis @ step)
        costs = ((np.abs(trials) - free).clip(0) ** 2).sum(1)
        if not costs.min() < (1 - 1e-9) * (excess @ excess):
            break
        a += _STEP_LENGTHS[costs.argmin()] * step
    return a
