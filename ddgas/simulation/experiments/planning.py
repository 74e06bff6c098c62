"""Planning an experiment: its schedule, and its starts, inputs and disturbances."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ddgas import limits
from ddgas.model.arrays import Floats
from ddgas.simulation.experiments.draws import disturbance, excitation, stream, symmetric
from ddgas.simulation.experiments.experiment import Experiment, Schedule
from ddgas.simulation.experiments.pilot import choose_amplitudes
from ddgas.simulation.experiments.plant import Plant
from ddgas.simulation.experiments.ranges import Allowed
from ddgas.sources.spec import Simulation, Spec

_FRESH_RUN = 10
_SCATTERED_RUN = 4


class Planner:
    """Schedules for a spec's clusters, with `growth` times their `samples`."""

    def __init__(self, spec: Spec, growth: int) -> None:
        self._spec, self._growth = spec, growth
        groups = spec.network.groups
        signals = sum(g.count * (2 * len(g.states) + len(g.inputs)) for g in groups)
        self._room = min(limits.SAMPLE_VALUES // signals, limits.SIMULATED_SAMPLES)
        self._has_learned_links = np.bincount(spec.network.learned.target, None, spec.network.size)

    def most_samples(self, cluster: Sequence[int]) -> int:
        """The most that may ever be collected of each member."""
        sources = self._sources(cluster)
        return max(sources[0].samples, min(self._room, *(each.max_samples for each in sources)))

    def is_precise(self, cluster: Sequence[int]) -> bool:
        """Whether the fit will rest on the steps between samples, and not on logged derivatives."""
        return not all(source.derivatives for source in self._sources(cluster))

    def schedule(self, cluster: Sequence[int]) -> Schedule:
        """One trajectory per member, unless short runs from fresh starts are called for.

        They are when the spec's samples were too few. They also are for functions and learned
        links, whose terms are nearly collinear along any one short trajectory.
        """
        sources = self._sources(cluster)
        asked, precise = sources[0].samples, self.is_precise(cluster)
        samples = length = min(asked * self._growth, self.most_samples(cluster))
        if any(any(source.initial_state) for source in sources):
            if not precise and self._has_collinear_terms(cluster):
                length = _SCATTERED_RUN
            elif samples > asked:
                # Without derivatives, the quadrature error is estimated from neighbouring samples.
                length = max(asked, _FRESH_RUN) if precise else _FRESH_RUN
        return Schedule(samples, max(1, samples // length), sources[0].step)

    def _sources(self, cluster: Sequence[int]) -> list[Simulation]:
        return [cast(Simulation, self._spec.sources[index]) for index in cluster]

    def _has_collinear_terms(self, cluster: Sequence[int]) -> bool:
        network = self._spec.network
        groups = [network.groups[index] for index in cluster]
        return any(group.functions for group in groups) or (
            bool(network.learned)
            and any(self._has_learned_links[g.first : g.first + g.count].any() for g in groups)
        )


def plan(plant: Plant, schedule: Schedule, gentleness: float, seed: int) -> Experiment:
    """Random starts and inputs, at `gentleness` times their sizes. Each group draws its own."""
    allowed = Allowed.of(plant)
    starts = np.zeros((schedule.runs, *plant.state_offset.shape))
    inputs = np.zeros((schedule.samples, *plant.input_offset.shape))
    for part in plant.parts:
        group, m = part.group, len(part.group.inputs)
        rng = stream(seed, part.index, "starts")
        start = symmetric(rng, schedule.runs, group.count, len(group.measured))
        earlier = np.concatenate([start] * group.history, axis=2)  # they begin at the same value
        starts[:, part.rows, : earlier.shape[2]] = earlier
        if m:
            rng = stream(seed, part.index, "inputs")
            signal = excitation(rng, schedule.samples, schedule.run_length, group.count, m)
            inputs[:, part.rows, :m] = signal
    chosen = choose_amplitudes(plant, allowed, schedule, gentleness, seed)
    amplitudes = [
        part.simulation.input_amplitude or (chosen.get(part, 0.0),) * len(part.group.inputs)
        for part in plant.parts
    ]
    starts *= gentleness
    inputs *= gentleness
    ramps = plant.per_row([[float(part.group.hold == "linear")] for part in plant.parts])
    return Experiment(
        plant,
        schedule,
        starts=allowed.starts.place(allowed.start_size, starts),
        inputs=allowed.inputs.place(plant.padded(amplitudes, inputs.shape[2]), inputs),
        ramps=ramps if ramps.any() else None,
        disturbances=_disturbances(plant, schedule, seed),
    )


def _disturbances(plant: Plant, schedule: Schedule, seed: int) -> Floats | None:
    values = None
    for part in plant.parts:
        group = part.group
        if group.disturbance is None or not part.simulation.add_noise:
            continue
        if values is None:
            values = np.zeros((schedule.samples, *plant.state_offset.shape))
        unused = 0 if part.simulation.derivatives else schedule.runs * group.history
        values[:, part.rows, : len(group.states)] = disturbance(
            stream(seed, part.index, "disturbance"),
            group.disturbance,
            (schedule.samples, group.count),
            steps=schedule.samples - unused,
        )
    return values
