"""Whether one plant fits the samples, so that the claim is not about an empty set."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.system import Equations


def fits(group: SubsystemGroup, residual: Ball) -> Bools:
    """Where (members, states) a plant's residual is not shown to exceed the error bound.

    Soundness does not rest on this test. It refuses a claim about no plant at all.
    """
    if group.noise.energy is None:
        return np.asarray(residual.may_be_zero().all(1))
    excess = _excess(residual)
    factor = np.array(group.noise.energy)
    over = Ball(excess.mT) @ excess - Ball(factor) @ factor.T
    finite = everywhere(np.isfinite(over.rad))[:, None]
    worst = np.linalg.eigh(np.where(finite[..., None], over.mid, 0.0))[1][..., -1:]
    alone = over.rearranged(diagonal).is_positive() | ~finite
    # Blame every state only if none is at fault on its own.
    together = (worst.mT @ over @ worst).is_positive()[:, 0] & ~alone.any(1, keepdims=True)
    return ~(alone | together)


def fits_rms(group: SubsystemGroup, system: Equations, plant: Floats) -> Bools:
    """Where (members, states) a plant's residual is not shown to exceed `disturbance.rms`."""
    if group.disturbance is None or group.disturbance.rms is None:
        return np.ones(plant.shape[:2], dtype=bool)
    squares = system.squares
    assert squares is not None
    excess = (
        Ball(_excess(squares.targets - system.regressors @ plant.mT)) * squares.weights[:, None]
    )
    over = (excess * excess).sum(1) - Ball(squares.size) * squares.size
    return ~over.is_positive() & np.isfinite(over.rad)


def _excess(residual: Ball) -> Floats:
    """The value nearest to zero in each ball."""
    return np.sign(residual.mid) * np.maximum(np.abs(residual.mid) - residual.rad, 0)
