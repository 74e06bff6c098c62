"""A held input u = Kx + e. V stands for x'Px plus Wirtinger's functional, which is never negative.

The functional adds  c (Kf)'R(Kf) - (pi^2 / 4) e'Re  to V' + kappa V, with c = h^2 exp(kappa h),
and its first part is 2 y'RKf - y'Ry / c at y = cKf.
"""

import numpy as np

from ddgas.certificate.designs import SectorDesigns
from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball, concatenate
from ddgas.verification.time.decrease import Decrease, block_diagonal, closed_loop_signals

WIRTINGER = 2.467  # below pi^2 / 4
_SQUARINGS = 6


def hold_factor(sample_time: float, kappa: Floats) -> Floats:
    """c >= h^2 exp(kappa h), since exp(a) <= (1 - a / 64)^-64 for a < 64; NaN beyond that."""
    growth = (1 - Ball(kappa) * sample_time * 2.0**-_SQUARINGS).reciprocal()
    for _ in range(_SQUARINGS):
        growth = growth * growth
    return (growth * sample_time * sample_time).magnitude()


def decrease(designs: SectorDesigns) -> Decrease:
    """v = (x, e, y), z = Px + K'Ry and Q = diag(-kappa P, (pi^2 / 4) R, R / c)."""
    P, K, R = Ball(designs.P), designs.linear_gains, Ball(designs.hold_weight)
    m, n = K.shape[1:]
    assert designs.group.sample_time is not None
    c = Ball(hold_factor(designs.group.sample_time, designs.kappa))[:, None, None]
    signals = closed_loop_signals(K, n + 2 * m)
    signals[:, n:, n : n + m] = np.eye(m)
    return Decrease(
        Q=block_diagonal(-P * designs.kappa[:, None, None], R * WIRTINGER, R * c.reciprocal()),
        costate=concatenate([P, Ball(np.zeros_like(K.mT)), K.mT @ R], -1),
        signals=signals,
    )
