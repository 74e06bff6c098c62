"""Discrete time: V+ = f'Pf, which is 2 y'P f - y'Py at y = f. V' stands for V+ - V."""

import numpy as np

from ddgas.certificate.designs import SectorDesigns
from ddgas.model.ball import Ball
from ddgas.verification.time.decrease import Decrease, block_diagonal, closed_loop_signals


def decrease(designs: SectorDesigns) -> Decrease:
    """v = (x, y), z = Py and Q = diag((1 - kappa) P, P)."""
    P = Ball(designs.P)
    return Decrease(
        Q=block_diagonal(P * (1 - Ball(designs.kappa))[:, None, None], P),
        costate=Ball(np.concatenate([np.zeros_like(designs.P), designs.P], -1)),
        signals=closed_loop_signals(designs.linear_gains, 2 * designs.P.shape[-1]),
    )
