"""Continuous feedback: V' = 2 x'P f."""

from ddgas.certificate.designs import SectorDesigns
from ddgas.model.ball import Ball
from ddgas.verification.time.decrease import Decrease, closed_loop_signals


def decrease(designs: SectorDesigns) -> Decrease:
    """v = x, z = Px and Q = -kappa P."""
    P = Ball(designs.P)
    return Decrease(
        Q=-P * designs.kappa[:, None, None],
        costate=P,
        signals=closed_loop_signals(designs.linear_gains, designs.P.shape[-1]),
    )
