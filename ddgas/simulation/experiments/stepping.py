"""From one sample to the next, by classical Runge-Kutta in equal substeps, or by a map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.simulation.experiments.plant import Plant

MOST_SUBSTEPS = 2**14

# Both bound an error estimate that is above the error itself, relative to the state's size.
# Logged derivatives fit the logged states however those were reached, so speed wins there.
_LOOSE = 2e-4
_TIGHT = 1e-8
_CHECK_EVERY = 16


@dataclass(frozen=True)
class Interval:
    """The time between two samples, over which the input is u + (share of the step) * change."""

    plant: Plant
    step: float
    x: Floats
    u: Floats
    change: Floats | None = None  # None if every input is held
    disturbance: Floats | None = None  # held
    stop_at_overflow: bool = False  # for a linked network, which one member's overflow dooms

    @cached_property
    def slope(self) -> Floats:
        """x' at the start; in discrete time, the next state."""
        return self._rhs(self.x, self.u)

    def cross(self, substeps: int, precise: bool) -> tuple[Floats, Floats]:
        """The states at the end, and each one's error as a multiple of what a size of 1 allows."""
        if self.plant.discrete:
            return self.slope, np.zeros_like(self.x)
        end, last = self._integrate(substeps)
        if precise:
            finer, _ = self._integrate(2 * substeps)
            correction = (finer - end) / 15.0  # Richardson's
            return finer + correction, np.abs(correction) / _TIGHT
        # With the slope at the end in place of its last stage, the method has order three.
        return end, np.abs(self.final_slope(end) - last) * (self.step / 6.0 / _LOOSE)

    def final_slope(self, end: Floats) -> Floats:
        """x' just before the next sample."""
        return self._rhs(end, self._input(1.0))

    def _rhs(self, x: Floats, u: Floats) -> Floats:
        undisturbed = self.plant.rhs(x, u)
        return undisturbed if self.disturbance is None else undisturbed + self.disturbance

    def _input(self, share: float) -> Floats:
        return self.u if self.change is None else self.u + share * self.change

    def _integrate(self, substeps: int) -> tuple[Floats, Floats]:
        rhs, x, h = self._rhs, self.x, self.step / substeps
        k1 = k4 = self.slope
        for done in range(substeps):
            if done:
                k1 = rhs(x, self._input(done / substeps))
            middle = self._input((done + 0.5) / substeps)
            k2 = rhs(x + (h / 2) * k1, middle)
            k3 = rhs(x + (h / 2) * k2, middle)
            k4 = rhs(x + h * k3, self._input((done + 1) / substeps))
            x = x + (h / 6) * (k1 + k4 + 2.0 * (k2 + k3))
            if self.stop_at_overflow and done % _CHECK_EVERY == 1 and not np.isfinite(x).all():
                break
        return x, k4


def largest(values: Floats) -> Floats:
    """Each row's largest magnitude; NaN if it holds one."""
    # Column by column: NumPy reduces along a short last axis slowly.
    result = np.abs(values[:, 0])
    for column in values.T[1:]:
        np.maximum(result, np.abs(column), out=result)
    return result
