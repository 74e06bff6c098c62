"""The samples of every subsystem, from simulators and from logs."""

from dataclasses import dataclass

from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Samples
from ddgas.simulation.experiments import Progress, collect
from ddgas.sources import logs
from ddgas.sources.logs.source import DataSource
from ddgas.sources.spec import Simulation, Spec


@dataclass(frozen=True)
class Acquired:
    """Samples, what the user should know of them, and whether a larger `growth` gives more."""

    samples: Samples
    notes: tuple[str, ...]
    can_grow: bool


def acquire(
    spec: Spec,
    *,
    allow_code: bool = False,
    growth: int = 1,
    progress: Progress | None = None,
    follow: Samples | None = None,
) -> Acquired:
    """Read the logged groups, and simulate the others for `growth` times their `samples`.

    A simulator that names a Python callable runs only if `allow_code` is true. `progress` and
    `follow` are for the simulator: see `collect`.
    """
    simulated: list[tuple[int, ...]] = []
    logged: list[int] = []
    for cluster in spec.clusters:
        if all(isinstance(spec.sources[index], Simulation) for index in cluster):
            simulated.append(cluster)
        else:
            logged += cluster
    sources = [_log_source(spec, index) for index in logged]
    recordings = logs.read_groups(sources, spec.base) if logged else []  # readers load slowly
    collected = collect(
        spec, simulated, allow_code=allow_code, growth=growth, progress=progress, follow=follow
    )
    samples = tuple(sorted([*recordings, *collected.recordings], key=lambda each: each.first))
    if logged:
        logs.forget_files()
        logs.check_clocks(spec.network, samples)
    return Acquired(samples, (*spec.notes, *collected.notes), collected.can_grow)


def _log_source(spec: Spec, index: int) -> tuple[DataSource, SubsystemGroup]:
    source = spec.sources[index]
    if source is None or isinstance(source, Simulation):
        raise spec.origin.error(
            ("subsystems", index),
            "this group, or one linked to it, has no source of samples. Add `data` or `simulator`.",
        )
    return source, spec.network.groups[index]
