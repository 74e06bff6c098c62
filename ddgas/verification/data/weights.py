"""Bounds on sums of squares, from a bound on each sample.

If every |r_i| <= b_i, then sum (w_i r_i)^2 <= sum (w_i b_i)^2 for any weights w. So the weights
are only a guess, made to give an ellipsoid of small volume.
"""

from dataclasses import replace

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.verification.data.system import Equations, SquareBound

_ROUNDS = 150


def square_systems(system: Equations, residual: Ball) -> list[Equations]:
    """Equations with a `squares` bound, whose masks together make up the system's own.

    That is the system itself if it has a declared one. `residual` is that of a plant that fits.
    """
    if system.squares is not None:
        return [system]
    systems, states = [], len(system.mask)
    for k in np.flatnonzero(system.mask.any(1)):
        Z, bound = system.regressors.mid[..., system.mask[k]], residual.rad[..., k]
        shares = _shares(Z / bound[..., None], residual.mid[..., k] / bound)
        squares = SquareBound(system.targets, np.sqrt(shares) / bound, np.zeros(states))
        only_k = system.mask & (np.arange(states) == k)[:, None]
        systems.append(replace(system, mask=only_k, squares=squares))
    return systems


def _shares(Z: Floats, y: Floats) -> Floats:
    """Shares l (members, equations), of sum 1, for the ellipsoid sum l_i (y_i - z_i theta)^2 <= 1.

    With M = sum l_i z_i z_i', r the residual at the centre and s = 1 - sum l_i r_i^2, the volume
    goes as s^p / det M. It is least at a fixed point of l_i <- l_i (r_i^2 + s z_i' M^-1 z_i / p).
    """
    basis, p = np.linalg.qr(np.nan_to_num(Z))[0], Z.shape[-1]
    y, shares = np.nan_to_num(y)[..., None], np.full((*y.shape, 1), 1 / y.shape[1])
    for _ in range(_ROUNDS):
        weighted = (shares * basis).mT
        spread = basis @ np.linalg.inv(weighted @ basis + 1e-13 * np.eye(p))
        squares = (y - spread @ (weighted @ y)) ** 2
        room = (1 - (shares * squares).sum(1, keepdims=True)).clip(0)
        shares = shares * (squares + room / p * (spread * basis).sum(-1, keepdims=True))
        shares = np.nan_to_num(shares / shares.sum(1, keepdims=True)) + 1e-30
    return shares[..., 0]
