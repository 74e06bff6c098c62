"""Choosing each group's input amplitude, by trying a range of them on a few members alone."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats
from ddgas.simulation.experiments.draws import excitation, stream, symmetric
from ddgas.simulation.experiments.experiment import Experiment, Schedule
from ddgas.simulation.experiments.pilot_ranking import GOOD_ENOUGH, worst_scores
from ddgas.simulation.experiments.pilot_score import Trajectories
from ddgas.simulation.experiments.plant import Part, Plant
from ddgas.simulation.experiments.ranges import Allowed
from ddgas.simulation.experiments.recorder import MAP_GROWTH
from ddgas.simulation.experiments.stepping import Interval, largest

AMPLITUDES = np.array(
    [0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6]
)
_FALLBACK = 1.0
_TRIALS = 4  # of each amplitude
_LONGEST = 200  # samples, or twice the regressors
_FEWEST_SUBSTEPS = 4
_MOST_SUBSTEPS = 256
_SLOPPY = 64  # times the usual error, which a few times more substeps would mend
_GROUPS = 64  # tried at once, so that the arrays stay in the processor's cache


def choose_amplitudes(
    plant: Plant, allowed: Allowed, schedule: Schedule, gentleness: float, seed: int
) -> dict[Part, float]:
    """For each group that gives none, the amplitude that fixes its coefficients best."""
    alike: dict[Hashable, list[Part]] = {}
    for part in plant.parts:
        if part.group.inputs and not part.simulation.input_amplitude:
            alike.setdefault(_shape(part), []).append(part)
    pilot = _Pilot(plant, allowed, schedule, gentleness, seed)
    chosen: dict[Part, float] = {}
    for parts in alike.values():
        for start in range(0, len(parts), _GROUPS):
            try:
                chosen |= pilot.choose(parts[start : start + _GROUPS], _FEWEST_SUBSTEPS)
            except InputError:  # a callable may refuse wild inputs; a broken one shows later
                chosen[parts[start]] = _FALLBACK
    return chosen


def _shape(part: Part) -> Hashable:
    """What groups must share to be tried together."""
    group = part.group
    terms = group.dictionary, group.functions, group.allowed, group.unknown_offset
    errors = group.noise, group.disturbance, group.hold, part.simulation.derivatives
    return tuple(dynamics.form for dynamics in part.dynamics), terms, errors


@dataclass(frozen=True)
class _Pilot:
    """Trials have a row for each group, amplitude and trial, nested in that order."""

    plant: Plant
    allowed: Allowed
    schedule: Schedule
    gentleness: float
    seed: int

    def choose(self, parts: Sequence[Part], substeps: int) -> dict[Part, float]:
        """The amplitudes of groups of one shape, which need at least so many substeps."""
        experiment = self._trials(parts)
        # The least amplitude sets a group's effort, and those that need much more drop out.
        stiff = _first_errors(experiment, substeps).reshape(len(parts), -1)[:, :_TRIALS]
        stiff = ~(stiff.max(axis=1) <= 1) & (substeps < _MOST_SUBSTEPS)
        if stiff.any():
            chosen = self.choose([parts[k] for k in np.flatnonzero(stiff).tolist()], 2 * substeps)
            rest = [parts[k] for k in np.flatnonzero(~stiff).tolist()]
            return chosen | (self.choose(rest, substeps) if rest else {})
        trajectories, alive = _run(experiment, substeps, not parts[0].simulation.derivatives)
        survived = alive.reshape(len(parts), -1, _TRIALS).min(axis=2)
        # A few trials miss the wildest members, so the next amplitude must have come through too.
        survived[:, 1:-1] &= survived[:, 2:].copy()
        survived[:, -1] = False
        worst = worst_scores(parts[0], experiment.schedule, trajectories, survived)
        best = worst.min(axis=1)
        amplitudes = AMPLITUDES[np.argmax(worst <= GOOD_ENOUGH * best[:, None], axis=1)]
        amplitudes[~np.isfinite(best)] = _FALLBACK
        return dict(zip(parts, amplitudes.tolist(), strict=True))

    def _trials(self, parts: Sequence[Part]) -> Experiment:
        """Every amplitude gets the same members, starts and signal, so that only it differs."""
        group, length = parts[0].group, self.schedule.run_length
        n, m = len(group.states), len(group.inputs)
        samples = min(self.schedule.samples, max(_LONGEST, 2 * len(group.regressors)))
        schedule = Schedule(samples, -(-samples // length), self.schedule.step)
        members, starts, signals = [], [], []
        for part in parts:
            rng = stream(self.seed, part.index, "pilot")
            members.append(
                [part.rows.start + k * part.group.count // _TRIALS for k in range(_TRIALS)]
            )
            starts.append(symmetric(rng, schedule.runs, _TRIALS, n))
            signals.append(excitation(rng, samples, length, _TRIALS, m))

        def for_all_amplitudes(draws: list[Floats]) -> Floats:
            """(samples, rows, signals), stored signal by signal, as formulas read them."""
            stacked = np.array(draws).transpose(1, 3, 0, 2)[:, :, :, None]
            repeated = np.repeat(stacked, len(AMPLITUDES), axis=3)
            return repeated.reshape(*stacked.shape[:2], -1).swapaxes(1, 2)

        rows = np.tile(members, len(AMPLITUDES)).ravel()
        amplitudes = np.tile(np.repeat(AMPLITUDES, _TRIALS), len(parts))[:, None]
        size = self.allowed.start_size[rows, :n]
        return Experiment(
            self.plant.copies(parts, rows),
            schedule,
            starts=self.allowed.starts.take(rows, n).place(
                size, self.gentleness * for_all_amplitudes(starts)
            ),
            inputs=self.allowed.inputs.take(rows, m).place(amplitudes, for_all_amplitudes(signals)),
            ramps=np.ones((len(rows), 1)) if group.hold == "linear" else None,
        )


def _first_errors(experiment: Experiment, substeps: int) -> Floats:
    """Each row's error in the first step, as a multiple of what is allowed."""
    point = experiment.plant.state_offset
    _, _, interval, goes_on = next(experiment.walk(np.empty((1, *point.shape))))
    if not goes_on or experiment.plant.discrete:
        return np.zeros(len(point))
    return _step(interval, 2.0**-20 * largest(point), substeps)[2]


def _step(interval: Interval, size: Floats, substeps: int) -> tuple[Floats, Floats, Floats]:
    """The states at the end, each row's largest deviation up to the start, and its error."""
    point = interval.plant.state_offset
    size = np.maximum(size, largest(interval.x - point))
    end, error = interval.cross(substeps, precise=False)
    return end, size, largest(error) / (np.maximum(size, largest(end - point)) + 1e-300)


def _run(experiment: Experiment, substeps: int, with_ends: bool) -> tuple[Trajectories, Bools]:
    """The trials' trajectories, and the rows that stayed bounded and were easy to integrate."""
    plant, point = experiment.plant, experiment.plant.state_offset
    states = np.zeros((experiment.schedule.samples, *point.shape[::-1])).swapaxes(1, 2)
    slopes, ends = np.zeros_like(states), np.zeros_like(states)
    alive = np.ones(len(point), dtype=bool)
    size = 2.0**-20 * largest(point)
    for k, position, interval, goes_on in experiment.walk(states):
        slopes[k] = interval.slope
        if not goes_on:
            continue
        end, size, excess = _step(interval, size, substeps)
        alive &= excess <= _SLOPPY
        if plant.discrete:
            if position == 0:
                ceiling = MAP_GROWTH * np.maximum(size, largest(end - point))
            alive &= largest(end - point) <= ceiling
        elif with_ends:
            ends[k] = interval.final_slope(end)
        if not alive.any():
            break
        states[k + 1] = np.where(alive[:, None], end, point)
    alive &= (np.abs(states) < 1e12).all(axis=(0, 2)) & np.isfinite(slopes + ends).all(axis=(0, 2))
    signals = np.concatenate([states.swapaxes(1, 2), experiment.inputs.swapaxes(1, 2)], axis=1)
    points = np.hstack([point, plant.input_offset]).T
    return Trajectories(signals - points, points, slopes.swapaxes(1, 2), ends.swapaxes(1, 2)), alive
