"""Weights for the small-gain test, by monotone iteration: each step is linear in the links."""

from collections.abc import Callable

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.composition.gains import Gains

MOST_SPREAD = 1e130  # V and its levels must stay far from overflow and underflow
_MOST_STEPS = 20_000
_MOST_WORK = 3e8  # steps times links and subsystems
_SPREAD_FOR_RATE = 4.0  # a better rate may double the overshoot, no more


def least_above(
    step: Callable[[Floats], Floats], floor: Floats, ceiling: float, most_steps: int
) -> tuple[Floats | None, int]:
    """Nearly the least v >= floor with step(v) < v, for linear step >= 0, and the steps taken."""
    v = floor
    for taken in range(1, most_steps + 1):
        image = step(v)
        if (image * (1 + 1e-9) < v).all():
            return v, taken
        v = np.maximum(floor, image * (1 + 1e-4))
        if not (v / floor).max() < ceiling:
            break
    return None, most_steps


def step_limit(gains: Gains) -> int:
    """How long to iterate before giving up."""
    work = gains.graph.size + len(gains.graph.source)
    return max(200, min(_MOST_STEPS, int(_MOST_WORK / work)))


def find_weights(gains: Gains, least_rate: float) -> Floats | None:
    """Weights that pass at `least_rate` or better, trading little overshoot for a high rate."""
    ones, top = np.ones(gains.graph.size), float(gains.kappa.min())

    def at(rate: float, ceiling: float, most_steps: int) -> tuple[Floats | None, int]:
        return least_above(
            lambda w: gains.outflow(w) / (gains.kappa - rate), ones, ceiling, most_steps
        )

    if not least_rate < top:
        return None
    low = least_rate + 1e-6 * (top - least_rate)
    weights, taken = at(low, MOST_SPREAD, step_limit(gains))
    if weights is None:
        return None
    ceiling = min(MOST_SPREAD, _SPREAD_FOR_RATE * weights.max())
    low, high = max(low, gains.decay_rate(weights)), top
    for _ in range(10):
        if high - low < 0.01 * low:
            break
        rate = (low + high) / 2
        better, _ = at(rate, ceiling, 2 * taken + 40)
        if better is None:
            high = rate
        else:
            weights, low = better, rate
    return weights
