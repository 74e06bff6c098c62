"""Recording the simulated groups: plan an experiment, run it, and try again if it blows up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from ddgas.errors import DdgasError, PoorData
from ddgas.model.arrays import Floats
from ddgas.model.samples import Recording, Samples
from ddgas.simulation.experiments.experiment import Experiment, Schedule
from ddgas.simulation.experiments.planning import Planner, plan
from ddgas.simulation.experiments.plant import Part, Plant, build_plant
from ddgas.simulation.experiments.recorder import BlowUp, Recorder
from ddgas.simulation.experiments.sensors import log, true_states
from ddgas.sources.spec import Simulation, Spec
from ddgas.sources.spec.simulation import BlackBox

Cluster = Sequence[int]  # the positions of groups that links join
Progress = Callable[[int, int], None]  # called with the work done, and all the work

_MILD = 1 / 4  # gentler data than this is worth less than data from several shorter runs
_DESPERATE = 2.0**-9  # from here on, success is unlikely and retreat is quick
_GENTLEST = 2.0**-20
_SHORTEST_RUN = 8


@dataclass(frozen=True)
class Collected:
    """One recording per group, what the user should know of them, and whether more can be had."""

    recordings: tuple[Recording, ...]
    notes: tuple[str, ...]
    can_grow: bool


def collect(
    spec: Spec,
    clusters: Sequence[Cluster],
    *,
    allow_code: bool = False,
    growth: int = 1,
    progress: Progress | None = None,
    follow: Samples | None = None,
) -> Collected:
    """Simulate some of `spec.clusters`, for `growth` times their `samples` up to `max_samples`.

    Clusters on one schedule run side by side, which is quicker and changes no sample.
    With `follow`, each step that ends within rounding of those samples goes on from them, so that
    another processor's last bits are not amplified.
    """
    planner = Planner(spec, growth)
    alike: dict[tuple[Schedule, bool], list[Cluster]] = {}
    total, can_grow = 0, False
    for cluster in clusters:
        schedule = planner.schedule(cluster)
        alike.setdefault((schedule, planner.is_precise(cluster)), []).append(cluster)
        total += schedule.samples * _size(spec, cluster)
        can_grow |= schedule.samples < planner.most_samples(cluster)
    earlier = {recording.first: recording for recording in follow or ()}
    collector = _Collector(spec, allow_code, earlier, progress, total)
    with np.errstate(all="ignore"):
        for (schedule, precise), ready in alike.items():
            for cluster in collector.side_by_side(ready, schedule, precise):
                collector.alone(cluster, schedule, precise)
    return Collected(tuple(collector.recordings), tuple(collector.notes), can_grow)


@dataclass
class _Collector:
    spec: Spec
    allow_code: bool
    follow: dict[int, Recording]  # by first member
    progress: Progress | None
    total: int  # members times samples
    done: int = 0
    recordings: list[Recording] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def side_by_side(
        self, clusters: list[Cluster], schedule: Schedule, precise: bool
    ) -> list[Cluster]:
        """Make one attempt at all the clusters together; return those that are left to do."""
        easy = [cluster for cluster in clusters if not _runs_code(self.spec, cluster)]
        if len(easy) < 2:
            return clusters
        plant = build_plant(self.spec, groups=[index for cluster in easy for index in cluster])
        experiment = plan(plant, schedule, 1.0, self.spec.seed)
        firsts = [0, *accumulate(_size(self.spec, cluster) for cluster in easy[:-1])]
        recorder = Recorder(experiment, precise, firsts)
        signals = self._record(recorder)
        kept = {index for k in np.flatnonzero(~recorder.lost) for index in easy[k]}
        self._keep([part for part in plant.parts if part.index in kept], experiment, signals)
        return [cluster for cluster in clusters if cluster[0] not in kept]

    def alone(self, cluster: Cluster, planned: Schedule, precise: bool) -> None:
        """Record one cluster, more gently or in shorter runs for as long as it blows up."""
        plant = build_plant(self.spec, self.allow_code, cluster)
        shortest = 1 + precise * max(part.group.history for part in plant.parts)
        schedule, gentleness, first_failure = planned, 1.0, None
        while True:
            experiment = plan(plant, schedule, gentleness, self.spec.seed)
            try:
                signals = self._record(Recorder(experiment, precise))
                break
            except BlowUp as failure:
                first_failure = first_failure or failure
                attempt = schedule, gentleness, failure.reached
                schedule, gentleness = (
                    _retreat_map(*attempt, shortest) if plant.discrete else _retreat(*attempt)
                )
                if failure.hopeless or gentleness < _GENTLEST:
                    raise _give_up(self.spec, plant, failure) from None
        self._keep(plant.parts, experiment, signals)
        if first_failure is not None:
            changes = [f"inputs and starts {1 / gentleness:g} times gentler"] * (gentleness < 1)
            changes += [f"{schedule.runs} shorter runs"] * (schedule != planned)
            label = self.spec.network.label(int(plant.members[first_failure.row]))
            self.notes.append(
                f"The trajectory of {label} blew up at sample {first_failure.reached + 1}, so it "
                f"was discarded and the data collected again with {' and '.join(changes)}."
            )

    def _keep(
        self, parts: Sequence[Part], experiment: Experiment, signals: tuple[Floats, Floats]
    ) -> None:
        self.recordings += [log(part, experiment, *signals, self.spec.seed) for part in parts]
        self.done += experiment.schedule.samples * sum(part.group.count for part in parts)

    def _record(self, recorder: Recorder) -> tuple[Floats, Floats]:
        members = recorder.experiment.plant.graph.size
        every = max(1, self.total // (200 * members))

        def count(samples: int) -> None:
            if self.progress is not None and samples % every == 0:
                self.progress(self.done + samples * members, self.total)

        return recorder.record(count, true_states(self.follow, recorder.experiment, self.spec.seed))


def _size(spec: Spec, cluster: Cluster) -> int:
    return sum(spec.network.groups[index].count for index in cluster)


def _runs_code(spec: Spec, cluster: Cluster) -> bool:
    sources = (spec.sources[index] for index in cluster)
    return any(isinstance(s, Simulation) and isinstance(s.dynamics, BlackBox) for s in sources)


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


def _retreat_map(
    schedule: Schedule, gentleness: float, reached: int, shortest: int
) -> tuple[Schedule, float]:
    """The same for a map, which can escape in a few steps, and whose every step is exact."""
    runs = schedule.samples // max(reached // 2, shortest)
    if runs > schedule.runs and reached >= shortest:
        return replace(schedule, runs=runs), gentleness
    return schedule, gentleness / (32 if gentleness < _DESPERATE else 4)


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
        f"{failure.reached + 1}, even with inputs and starts a million times gentler. "
        f"{'Lower' if plant.discrete else 'Shorten `step`, lower'} `initial_state` and "
        "`input_amplitude`, and check that the plant rests at its operating point."
    )
