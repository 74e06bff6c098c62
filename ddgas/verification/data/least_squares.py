"""Least squares in plain floating point. Its results are guesses, which the proofs then test."""

from dataclasses import replace

import numpy as np

from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.system import Equations


def rows_by_mask(mask: Bools) -> list[tuple[list[int], list[int]]]:
    """The equations that may hold the same regressors, with those regressors."""
    rows: dict[tuple[int, ...], list[int]] = {}
    for k, allowed in enumerate(mask):
        rows.setdefault(tuple(np.flatnonzero(allowed).tolist()), []).append(k)
    return [(states, list(columns)) for columns, states in rows.items() if columns]


def left_inverse(regressors: Floats, errors: Floats) -> Floats:
    """A guess at G with G Z = I that leans on the samples with the smallest errors.

    Z is (members, equations, columns), the errors (members, equations, any), and G is shaped as Z'.
    """
    scale = (errors / errors.mean(1, keepdims=True)).mean(2, keepdims=True)
    scale = np.maximum(scale, 1e-12)
    q, r = np.linalg.qr(np.nan_to_num(regressors / scale))
    return triangular_inverse(r) @ (q / scale).mT


def triangular_inverse(r: Floats) -> Floats:
    """The inverses of triangular matrices; zero for a singular one."""
    regular = everywhere(np.abs(diagonal(r)) > 1e-280)[:, None, None]
    return np.linalg.inv(np.where(regular, r, np.eye(r.shape[-1]))) * regular


def least_squares(system: Equations, mask: Bools) -> tuple[Floats, Floats]:
    """The weighted least-squares plant, and an estimate of how far the errors let it move.

    Both are (members, states, columns), and zero outside the mask.
    """
    Z, Y = system.regressors, system.targets
    plant = np.zeros((len(Z.mid), *mask.shape))
    spread = np.zeros_like(plant)
    for rows, columns in rows_by_mask(mask):
        z, y, z_error, y_error = Z.mid[..., columns], Y.mid[..., rows], Z.rad[..., columns], Y.rad
        # The coefficients are not known yet; let each regressor explain a whole target.
        guess = np.abs(y).mean(1)[:, None, :] / (np.abs(z).mean(1)[..., None] + 1e-150)
        inverse = left_inverse(z, y_error[..., rows] + z_error @ guess / len(columns))
        estimate = inverse @ y
        estimate += inverse @ (y - z @ estimate)
        place = np.s_[:, np.array(rows)[:, None], columns]
        plant[place] = estimate.mT
        spread[place] = (np.abs(inverse) @ (y_error[..., rows] + z_error @ np.abs(estimate))).mT
    return plant, spread


def weighed(group: SubsystemGroup, system: Equations) -> Equations:
    """The equations with any energy bound spread over the samples, so that they weigh alike."""
    if group.noise.energy is None:
        return system
    each = np.linalg.norm(group.noise.energy, axis=1) / np.sqrt(system.targets.mid.shape[1])
    return replace(system, targets=system.targets.widened(each))
