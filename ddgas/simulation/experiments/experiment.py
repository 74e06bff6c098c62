"""When a plant is sampled, and what drives it meanwhile."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.simulation.experiments.plant import Plant
from ddgas.simulation.experiments.stepping import Interval


@dataclass(frozen=True)
class Schedule:
    """When samples are taken: in runs of nearly equal length, each from a fresh start."""

    samples: int
    runs: int
    step: float

    @cached_property
    def run(self) -> Ints:
        """The run of each sample."""
        return np.arange(self.samples) * self.runs // self.samples

    @cached_property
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
    ramps: Floats | None = None  # (members, 1): 1 where inputs move linearly; None if all are held
    disturbances: Floats | None = None  # (samples, members, width), each held for a step

    def walk(
        self, states: Floats, stop_at_overflow: bool = False
    ) -> Iterator[tuple[int, int, Interval, bool]]:
        """Yield each sample's number, position, following interval, and whether its run goes on.

        Starts are written to `states`; the caller writes the end of each interval that it crosses.
        """
        run, position = self.schedule.run.tolist(), self.schedule.position.tolist()
        for k, u in enumerate(self.inputs):
            if position[k] == 0:
                states[k] = self.starts[run[k]]
            goes_on = k + 1 < len(run) and position[k + 1] > 0
            change = None
            if self.ramps is not None and goes_on:
                change = self.ramps * (self.inputs[k + 1] - u)
            interval = Interval(
                self.plant,
                self.schedule.step,
                states[k],
                u,
                change=change,
                disturbance=None if self.disturbances is None else self.disturbances[k],
                stop_at_overflow=stop_at_overflow,
            )
            yield k, position[k], interval, goes_on
