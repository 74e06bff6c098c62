"""Minimax fits, and fits under an energy bound, for many members at once."""

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.least_squares import least_squares, weighed
from ddgas.verification.data.system import Equations
from ddgas.verification.data.witness import fits
from ddgas.verification.matrices import whitener

__all__ = ["exact_minimax", "least_squares", "minimax", "orthonormal", "settle", "weighed"]

_ENERGY_ROUNDS = 12


def minimax(regressors: Floats, residual: Floats, bound: Floats, goal: float = 0.0) -> Floats:
    """A step that brings max |residual - regressors @ step| / bound near its least, or to `goal`.

    The regressors are (members, equations, p), the residual and the bound (members, equations),
    and the step (members, p).

    Newton's method on the q-norm, with q growing: one batched solve a step, where a linear
    program per member would take longer than its design.
    """
    basis, back = orthonormal(regressors / bound[..., None])
    best = np.zeros(basis.shape[::2])
    errors, step = residual / bound, best.copy()
    least = np.abs(errors).max(1)
    active, q = np.flatnonzero(least > goal), 2.0
    while active.size and q < 3000:
        b, e = basis[active], errors[active]
        weighted = b.mT * ((np.abs(e) / np.abs(e).max(1, keepdims=True)) ** (q - 2))[:, None]
        hessian = weighted @ b
        hessian += 1e-9 * np.trace(hessian, axis1=1, axis2=2)[:, None, None] * np.eye(b.shape[-1])
        move = np.linalg.solve(hessian + 1e-200 * np.eye(b.shape[-1]), weighted @ e[..., None])
        step[active] += move[..., 0] / (q - 1)
        errors[active] = e - (b @ move)[..., 0] / (q - 1)
        worst = np.abs(errors[active]).max(1)
        better = worst < least[active]
        best[active[better]], least[active[better]] = step[active[better]], worst[better]
        active, q = active[(least[active] > goal) & np.isfinite(worst)], q * 1.25
    return (back @ best[..., None])[..., 0]


def exact_minimax(regressors: Floats, residual: Floats, bound: Floats) -> Floats:
    """The step of `minimax` for one member, by linear programming."""
    from scipy.optimize import linprog

    basis, back = (each[0] for each in orthonormal((regressors / bound[:, None])[None]))
    errors = residual / bound
    scale, ones = np.abs(errors).max(), np.ones((len(basis), 1))
    result = linprog(
        np.append(np.zeros(len(back)), 1.0),
        np.block([[basis, -ones], [-basis, -ones]]),
        np.concatenate([errors, -errors]) / scale,
        bounds=(None, None),
    )
    return back @ result.x[:-1] * scale if result.success else np.zeros(len(back))


def orthonormal(regressors: Floats) -> tuple[Floats, Floats]:
    """Orthonormal Q (members, equations, p) and S (members, p, p) with regressors @ S = Q."""
    q, r = np.linalg.qr(np.nan_to_num(regressors))
    norms = np.linalg.norm(r, axis=1, keepdims=True) + 1e-150
    return q, np.linalg.pinv(r / norms) / norms.mT


def _energy_step(group: SubsystemGroup, system: Equations, mask: Bools, plant: Floats) -> Floats:
    """A step that brings R R' furthest under Lambda Lambda', by reweighted joint least squares.

    Equations with different `terms` are best fitted together: apart, they minimise only the
    diagonal of R R'.
    """
    step, residual = np.zeros_like(plant), system.residual(plant)
    rows, factor = np.nonzero(mask)[0], np.array(group.noise.energy)
    if not rows.size or not np.isfinite(residual.rad).all():
        return step
    parts = [orthonormal(system.regressors.mid[..., row]) for row in mask]
    basis = np.concatenate([q for q, _ in parts], -1)
    rounding = (residual.rad**2).sum(1)[..., None] * np.eye(len(mask))
    white = np.nan_to_num(whitener(factor @ factor.T * (1 + 1e-12 * np.eye(len(mask))) + rounding))
    focus = np.broadcast_to(np.eye(len(mask)), white.shape)
    overlap, along = basis.mT @ basis, basis.mT @ residual.mid
    for _ in range(_ENERGY_ROUNDS):
        weight = white @ focus @ white.mT
        pull = (along * weight[:, rows]).sum(-1, keepdims=True)
        move = np.linalg.pinv(overlap * weight[:, rows][..., rows], hermitian=True) @ pull
        left = (residual.mid - basis @ (move * np.eye(len(mask))[rows])) @ white
        used = np.linalg.matrix_power(left.mT @ left / (left**2).sum((1, 2), keepdims=True), 2)
        focus = used @ focus @ used
        focus = focus / np.trace(focus, axis1=1, axis2=2)[:, None, None] + 1e-4 * np.eye(len(mask))
        focus = np.nan_to_num(focus)
    for k, (_, back) in enumerate(parts):
        step[:, k, mask[k]] = (back @ move[:, rows == k])[..., 0]
    return step


def settle(
    group: SubsystemGroup, system: Equations, mask: Bools, plant: Floats, thorough: bool = False
) -> tuple[Floats, Bools]:
    """Move a plant until its residuals are within their bounds; also, which equations then fit.

    The plant is (members, states, columns), and only entries in the mask (states, columns) move.
    Least squares alone misses when errors come close to their bounds, as uniform noise does.
    """
    plant = plant.copy()
    residual = system.residual(plant)
    fitting = fits(group, residual)
    if fitting.all():
        return plant, fitting
    if group.noise.energy is not None:
        plant += _energy_step(group, system, mask, plant)
        return plant, fits(group, system.residual(plant))
    for k in np.flatnonzero(mask.any(1)):
        members = np.flatnonzero(~fitting[:, k] & np.isfinite(residual.mid[..., k]).all(1))
        if not members.size:
            continue
        z = system.regressors.mid[members][..., mask[k]]
        r, bound = residual.mid[members, :, k], residual.rad[members, :, k]
        if thorough:
            step = np.array([exact_minimax(*each) for each in zip(z, r, bound, strict=True)])
        else:
            # At the level of rounding, taking the step rounds too, so aim well inside.
            step = minimax(
                z, r, bound, goal=0.6 if group.noise.is_zero and not group.disturbance else 0.999
            )
        plant[members[:, None], k, np.flatnonzero(mask[k])] += step
    return plant, fits(group, system.residual(plant))
