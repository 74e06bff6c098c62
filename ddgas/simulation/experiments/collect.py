"""Recording linked groups: plan an experiment, run it, and try again if it blows up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddgas import limits
from ddgas.errors import DdgasError, PoorData
from ddgas.model.arrays import Floats
from ddgas.model.samples import Recording, Signal
from ddgas.simulation.experiments.draws import derivative_noise, excitation, stream, symmetric
from ddgas.simulation.experiments.experiment import BlowUp, Experiment, Schedule
from ddgas.simulation.experiments.pilot import choose_amplitude
from ddgas.simulation.experiments.plant import Part, Plant, build_plant
from ddgas.sources.spec import Spec

_MILD = 1 / 4  # gentler data than this is worth less than data from several shorter runs
_DESPERATE = 2.0**-9  # from here on, success is unlikely and retreat is quick
_GENTLEST = 2.0**-20
_SHORTEST_RUN = 8
_FRESH_RUN = 10


@dataclass(frozen=True)
class Collected:
    """One recording per group, what the user should know of them, and whether more can be had."""

    recordings: tuple[Recording, ...]
    notes: tuple[str, ...]
    can_grow: bool


def collect(
    spec: Spec, groups: Sequence[int], *, allow_code: bool = False, growth: int = 1
) -> Collected:
    """Simulate one of `spec.clusters`, for `growth` times its `samples` up to `max_samples`.

    The first attempt is one trajectory per member. Growth means that this was not enough, so the
    samples then come in short runs from fresh starts, which fix the plant far better.
    """
    plant = build_plant(spec, allow_code, groups)
    asked, most = plant.parts[0].simulation, _most_samples(spec, plant)
    samples = min(asked.samples * growth, most)
    precise = not all(part.simulation.derivatives for part in plant.parts)
    runs = 1
    if samples > asked.samples and any(any(p.simulation.initial_state) for p in plant.parts):
        # Without derivatives, the quadrature error is estimated from neighbouring samples.
        runs = max(1, samples // (max(asked.samples, _FRESH_RUN) if precise else _FRESH_RUN))
    planned = schedule = Schedule(samples, runs, asked.step)
    gentleness, first_failure = 1.0, None
    with np.errstate(all="ignore"):
        while True:
            experiment = _plan(plant, schedule, gentleness, spec.seed)
            try:
                states, slopes = experiment.record(precise)
                break
            except BlowUp as failure:
                first_failure = first_failure or failure
                schedule, gentleness = _retreat(schedule, gentleness, failure.reached)
                if failure.hopeless or gentleness < _GENTLEST:
                    raise _give_up(spec, plant, failure) from None
    recordings = tuple(_log(part, experiment, states, slopes, spec.seed) for part in plant.parts)
    notes = []
    if first_failure is not None:
        changes = [f"inputs and starts {1 / gentleness:g} times gentler"] * (gentleness < 1)
        changes += [f"{schedule.runs} shorter runs"] * (schedule != planned)
        label = spec.network.label(int(plant.members[first_failure.row]))
        notes.append(
            f"The trajectory of {label} blew up at sample {first_failure.reached + 1}, so it was "
            f"discarded and the data collected again with {' and '.join(changes)}."
        )
    return Collected(recordings, tuple(notes), samples < most)


def _most_samples(spec: Spec, plant: Plant) -> int:
    signals = sum(g.count * (2 * len(g.states) + len(g.inputs)) for g in spec.network.groups)
    room = min(limits.SAMPLE_VALUES // signals, limits.SIMULATED_SAMPLES)
    cap = min(part.simulation.max_samples for part in plant.parts)
    return max(plant.parts[0].simulation.samples, min(cap, room))


def _plan(plant: Plant, schedule: Schedule, gentleness: float, seed: int) -> Experiment:
    starts = np.repeat(plant.state_offset[None], schedule.runs, axis=0)
    inputs = np.repeat(plant.input_offset[None], schedule.samples, axis=0)
    for part in plant.parts:
        count, n, m = part.group.count, len(part.group.states), len(part.group.inputs)
        box = gentleness * np.array(part.simulation.initial_state)
        rng = stream(seed, part.index, "starts")
        starts[:, part.rows, :n] += box * symmetric(rng, schedule.runs, count, n)
        if m:
            amplitude = part.simulation.input_amplitude or choose_amplitude(
                part, schedule, box, seed
            )
            rng = stream(seed, part.index, "inputs")
            signal = excitation(rng, schedule.samples, schedule.run_length, count, m)
            inputs[:, part.rows, :m] += gentleness * np.array(amplitude) * signal
    return Experiment(plant, schedule, starts, inputs)


def _retreat(schedule: Schedule, gentleness: float, reached: int) -> tuple[Schedule, float]:
    """The next attempt, after one that gave `reached` good samples in a run."""
    nearly = 2 * reached >= schedule.run_length
    if nearly and gentleness > _MILD:
        return schedule, gentleness / 2
    # An unstable plant escapes from any start in the end, and only shorter runs help.
    runs = schedule.samples // max(reached // 2, _SHORTEST_RUN)
    if runs > schedule.runs and reached >= _SHORTEST_RUN:
        return replace(schedule, runs=runs), 1.0 if gentleness >= _MILD else gentleness
    return schedule, gentleness / (32 if gentleness < _DESPERATE else 2 if nearly else 4)


def _give_up(spec: Spec, plant: Plant, failure: BlowUp) -> DdgasError:
    label = spec.network.label(int(plant.members[failure.row]))
    if failure.reached == 0:
        part = next(part for part in plant.parts if failure.row < part.rows.stop)
        return spec.origin.error(
            ("subsystems", part.index, "simulator"),
            f"the dynamics of {label} are not finite near its operating point. Look for a "
            "division by zero, or a root or logarithm of a negative number.",
        )
    return PoorData(
        f"The trajectory of {label} blows up, or is too fast to follow, by sample "
        f"{failure.reached + 1}, even with inputs and starts a million times gentler. Shorten "
        "`step`, lower `initial_state` and `input_amplitude`, and check that the plant rests at "
        "its operating point."
    )


def _log(
    part: Part, experiment: Experiment, states: Floats, slopes: Floats, seed: int
) -> Recording:
    """What the group's sensors would have written."""
    group, noise, schedule = part.group, part.group.noise, experiment.schedule

    def own(values: Floats, channels: int) -> Floats:
        return values[:, part.rows, :channels].swapaxes(0, 1).copy()

    x, u = own(states, len(group.states)), own(experiment.inputs, len(group.inputs))
    dx = own(slopes, len(group.states)) if part.simulation.derivatives else None
    if part.simulation.add_noise:
        if noise.state is not None:
            x += np.array(noise.state) * symmetric(
                stream(seed, part.index, "state noise"), *x.shape
            )
        if dx is not None and (noise.derivative or noise.energy):
            dx += derivative_noise(stream(seed, part.index, "derivative noise"), noise, dx.shape)
    return Recording(
        first=group.first,
        states=Signal.of_doubles(x),
        inputs=Signal.of_doubles(u),
        derivatives=None if dx is None else Signal.of_doubles(dx),
        time=schedule.position * schedule.step,
        run=schedule.run,
    )
