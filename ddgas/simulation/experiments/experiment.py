"""One attempt at driving a plant and sampling it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.simulation.experiments.plant import Plant
from ddgas.simulation.experiments.stepping import MOST_SUBSTEPS, Interval, largest

# A trajectory has blown up when it has outgrown its first step by this factor, or when it needs
# far more substeps than the plant does near its operating point.
_GROWTH = 1e6
_LARGEST = 1e15
_SUBSTEPS = 32  # which any record may use; a small one with derivatives, four times as many
_SMALL = 50_000  # members x samples
_STIFFENING = 4
_NEAR = 2.0**-20
_RELAXED = 1 / 64  # an error this far under its bound would stay under it with half the substeps


class BlowUp(Exception):
    """The trajectory in a row of the plant was lost after `reached` good samples of a run.

    It is `hopeless` if not even one step can be taken from close to the operating point.
    """

    def __init__(self, row: int, reached: int, hopeless: bool = False) -> None:
        super().__init__(row, reached, hopeless)
        self.row, self.reached, self.hopeless = row, reached, hopeless


@dataclass(frozen=True)
class Schedule:
    """When samples are taken: in runs of nearly equal length, each from a fresh start."""

    samples: int
    runs: int
    step: float

    @property
    def run(self) -> Ints:
        """The run of each sample."""
        return np.arange(self.samples) * self.runs // self.samples

    @property
    def position(self) -> Ints:
        """Each sample's number within its run."""
        run = self.run
        return np.arange(self.samples) - np.searchsorted(run, run)

    @property
    def run_length(self) -> int:
        """The number of samples in the longest run."""
        return -(-self.samples // self.runs)


@dataclass(frozen=True)
class Experiment:
    """Starts (runs, members, width) and inputs (samples, members, inputs) for a plant."""

    plant: Plant
    schedule: Schedule
    starts: Floats
    inputs: Floats

    def walk(self, states: Floats) -> Iterator[tuple[int, int, Interval, bool]]:
        """Yield each sample's number, position, following interval, and whether its run goes on.

        Starts are written to `states`; the caller writes the end of each interval that it crosses.
        """
        plant, schedule = self.plant, self.schedule
        ramps = plant.padded([[p.group.hold == "linear"] for p in plant.parts], 1)
        ramping = ramps.any()
        run, position = schedule.run.tolist(), schedule.position.tolist()
        for k, u in enumerate(self.inputs):
            if position[k] == 0:
                states[k] = self.starts[run[k]]
            goes_on = k + 1 < len(run) and position[k + 1] > 0
            change = ramps * (self.inputs[k + 1] - u) if ramping and goes_on else None
            interval = Interval(plant, schedule.step, states[k], plant.rhs(states[k], u), u, change)
            yield k, position[k], interval, goes_on

    def record(self, precise: bool) -> tuple[Floats, Floats]:
        """States and derivatives (samples, members, width); raises BlowUp."""
        states = np.empty((self.schedule.samples, *self.starts.shape[1:]))
        slopes = np.empty_like(states)
        offset = self.plant.state_offset
        # Motion that needs more is too fast for the integral form to use in any case.
        free = _SUBSTEPS * (4 if not precise and states[..., 0].size <= _SMALL else 1)
        substeps, most, ceiling = 1, 0, _LARGEST
        for k, position, interval, goes_on in self.walk(states):
            slopes[k] = interval.slope
            if not np.isfinite(interval.slope).all():
                raise BlowUp(int(np.argmax(largest(interval.slope))), position)
            if not goes_on:
                continue
            if position == 0:
                size = largest(interval.x - offset) + _NEAR * largest(offset)
            while True:
                end, error = interval.cross(substeps, precise)
                reach = np.maximum(size, largest(end - offset))
                excess = largest(error) / (reach + np.finfo(float).tiny)
                if excess.max() <= 1:
                    break
                if substeps >= free:
                    most = most or min(MOST_SUBSTEPS, _STIFFENING * self._at_rest(precise))
                    if substeps >= most:
                        raise BlowUp(_culprit(interval, excess), position + 1, hopeless=not most)
                substeps *= 2
            if position == 0:
                ceiling = min(_GROWTH * reach.max(), _LARGEST * max(1.0, size.max())) or _LARGEST
            if reach.max() > ceiling:
                raise BlowUp(int(np.argmax(reach)), position + 1)
            if substeps > 1 and excess.max() < _RELAXED and (substeps < 8 or k % 8 == 0):
                substeps //= 2
            states[k + 1], size = end, reach
        return states, slopes

    def _at_rest(self, precise: bool) -> int:
        """The substeps that the plant needs close to its operating point; 0 if none will do."""
        plant, offset = self.plant, self.plant.state_offset
        x = offset + _NEAR * (self.starts[0] - offset)
        u = plant.input_offset + _NEAR * (self.inputs[0] - plant.input_offset)
        interval = Interval(plant, self.schedule.step, x, plant.rhs(x, u), u, None)
        size = largest(x - offset) + _NEAR * largest(offset)
        substeps = 1
        while substeps <= MOST_SUBSTEPS:
            end, error = interval.cross(substeps, precise)
            allowed = np.maximum(size, largest(end - offset))
            if np.isfinite(allowed).all() and (largest(error) <= allowed).all():
                return substeps
            substeps *= 2
        return 0


def _culprit(interval: Interval, excess: Floats) -> int:
    """Of the rows that failed, the one that was moving fastest: the others may be its victims."""
    return int(np.argmax(np.where(excess <= 1, -1.0, largest(interval.slope))))
