"""Running an experiment with error control, and noticing a trajectory that blows up."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.model.samples import resynchronised
from ddgas.model.terms import evaluate_all
from ddgas.simulation.experiments.experiment import Experiment
from ddgas.simulation.experiments.stepping import MOST_SUBSTEPS, Interval, largest

# A trajectory has blown up when it has outgrown its first step by this factor, or when it needs
# far more substeps than the plant does near its operating point.
_GROWTH = 1e6
MAP_GROWTH = 1e4  # a map has no integrator whose effort would give an earlier warning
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


class Recorder:
    """Records a plant that consists of unlinked networks, whose rows start at `firsts`.

    Each network chooses its own substeps, so its samples are the same, bit for bit, as if it were
    recorded alone. A network that is alone raises BlowUp. Among others, one that blows up or
    needs many substeps is marked as `lost`, to be recorded alone.
    """

    def __init__(self, experiment: Experiment, precise: bool, firsts: Sequence[int] = (0,)) -> None:
        self.lost = np.zeros(len(firsts), dtype=bool)
        self.experiment, self._precise = experiment, precise
        self._point = experiment.plant.state_offset
        self._firsts, self._alone = np.array(firsts), len(firsts) == 1
        self._sizes = np.diff([*firsts, len(self._point)])
        self._substeps = np.ones(len(firsts), dtype=np.int64)
        # Motion that needs more is too fast for the integral form to use in any case.
        small = not precise and experiment.schedule.samples * len(self._point) <= _SMALL
        self._free = _SUBSTEPS * (4 if small and self._alone else 1)

    def record(
        self, progress: Callable[[int], None], guide: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """States, and x' or next states, (samples, members, width).

        `progress` is told the number of samples done. A step that ends within rounding of the
        states in `guide` goes on from those.
        """
        experiment, point = self.experiment, self._point
        states = np.empty((experiment.schedule.samples, *point.shape))
        slopes = np.empty_like(states)
        stop_at_overflow = self._alone and experiment.plant.is_linked
        scale = np.abs(guide).max(axis=0) if guide is not None else point
        for k, position, interval, goes_on in experiment.walk(states, stop_at_overflow):
            progress(k)
            slopes[k] = interval.slope
            if not np.isfinite(interval.slope).all():
                speed = largest(interval.slope)
                self._lose(~np.isfinite(self._peak(speed)), int(np.argmax(speed)), position)
            if not goes_on:
                continue
            if position == 0:
                size = largest(interval.x - point) + _NEAR * largest(point)
            end, reach, excess = self._cross(interval, size, position)
            if position == 0:
                ceiling = self._ceiling(size, reach)
            if (escaped := self._peak(reach) > ceiling).any():
                self._lose(escaped, int(np.argmax(reach)), position + 1)
            relaxed = (self._substeps > 1) & (excess < _RELAXED)
            self._substeps[relaxed if k % 8 == 0 else relaxed & (self._substeps < 8)] //= 2
            states[k + 1] = end if guide is None else resynchronised(end, guide[k + 1], scale)
            size = reach
        self._check_functions(states)
        return states, slopes

    def _cross(self, interval: Interval, size: Floats, position: int) -> tuple[Floats, ...]:
        """The states at the end, each row's largest deviation so far, and each network's error."""
        end, reach, error = self._point, size, np.zeros(len(self.lost))
        pending = ~self.lost
        while pending.any():
            substeps = int(self._substeps[pending].min())
            new_end, errors = interval.cross(substeps, self._precise)
            new_reach = np.maximum(size, largest(new_end - self._point))
            excess = largest(errors) / (new_reach + np.finfo(float).tiny)
            tried, worst = pending & (self._substeps == substeps), self._peak(excess)
            passed = tried & (worst <= 1)
            if passed.all():
                return new_end, new_reach, worst
            rows = np.repeat(passed, self._sizes)
            end, reach = np.where(rows[:, None], new_end, end), np.where(rows, new_reach, reach)
            error[passed] = worst[passed]
            failed = tried & ~passed
            if substeps >= self._free and (not self._alone or substeps >= self._most):
                hopeless = self._alone and not self._most
                self._lose(failed, _culprit(interval, excess), position + 1, hopeless)
            self._substeps[failed] *= 2
            pending &= ~(passed | self.lost)
        return end, reach, error

    def _peak(self, values: Floats) -> Floats:
        """The largest of each network's values, which are given per row; NaN if one is."""
        return np.maximum.reduceat(values, self._firsts)

    def _ceiling(self, start: Floats, first_step: Floats) -> Floats:
        growth = MAP_GROWTH if self.experiment.plant.discrete else _GROWTH
        most = _LARGEST * np.maximum(1.0, self._peak(start))
        ceiling = np.minimum(growth * self._peak(first_step), most)
        return np.where(ceiling == 0, _LARGEST, ceiling)

    def _lose(self, networks: Bools, row: int, reached: int, hopeless: bool = False) -> None:
        if self._alone:
            raise BlowUp(row, reached, hopeless)
        self.lost |= networks

    def _check_functions(self, states: Floats) -> None:
        """A sample at which a function of the dictionary is undefined is of no use either."""
        experiment = self.experiment
        for functions, rows, n, m in experiment.plant.functions:
            point = np.hstack([self._point[rows, :n], experiment.plant.input_offset[rows, :m]])
            logged = np.dstack([states[:, rows, :n], experiment.inputs[:, rows, :m]])
            undefined = ~np.isfinite(evaluate_all(functions, logged - point, point)).all(axis=2)
            if undefined.any():
                sample, member = np.argwhere(undefined)[0]
                faulty = np.zeros(len(self._point))
                faulty[rows] = undefined.any(axis=0)
                position = int(experiment.schedule.position[sample])
                self._lose(self._peak(faulty) > 0, int(rows[member]), position)

    @cached_property
    def _most(self) -> int:
        """A few times the substeps that the plant needs near its operating point; 0 if none do."""
        experiment, point = self.experiment, self._point
        plant = experiment.plant
        x = point + _NEAR * (experiment.starts[0] - point)
        u = plant.input_offset + _NEAR * (experiment.inputs[0] - plant.input_offset)
        interval = Interval(plant, experiment.schedule.step, x, u, stop_at_overflow=plant.is_linked)
        size = largest(x - point) + _NEAR * largest(point)
        substeps = 1
        while substeps <= MOST_SUBSTEPS:
            end, error = interval.cross(substeps, self._precise)
            allowed = np.maximum(size, largest(end - point))
            if np.isfinite(allowed).all() and (largest(error) <= allowed).all():
                return min(MOST_SUBSTEPS, _STIFFENING * substeps)
            substeps *= 2
        return 0


def _culprit(interval: Interval, excess: Floats) -> int:
    """Of the rows that failed, the one that was moving fastest: the others may be its victims."""
    return int(np.argmax(np.where(excess <= 1, -1.0, largest(interval.slope))))
