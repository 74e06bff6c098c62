"""The samples of every subsystem, from simulators and from logs."""

from dataclasses import dataclass

from ddgas.model.samples import Recording, Samples
from ddgas.simulation.experiments import collect
from ddgas.sources import logs
from ddgas.sources.spec import Simulation, Spec


@dataclass(frozen=True)
class Acquired:
    """Samples, what the user should know of them, and whether a larger `growth` gives more."""

    samples: Samples
    notes: tuple[str, ...]
    can_grow: bool


def acquire(spec: Spec, *, allow_code: bool = False, growth: int = 1) -> Acquired:
    """Read the logged groups, and simulate the others for `growth` times their `samples`.

    A simulator that names a Python callable runs only if `allow_code` is true.
    """
    recordings: list[Recording] = []
    notes = list(spec.notes)
    can_grow = any_logs = False
    for cluster in spec.clusters:
        if all(isinstance(spec.sources[index], Simulation) for index in cluster):
            collected = collect(spec, cluster, allow_code=allow_code, growth=growth)
            recordings += collected.recordings
            notes += collected.notes
            can_grow |= collected.can_grow
            continue
        for index in cluster:
            source = spec.sources[index]
            if source is None or isinstance(source, Simulation):
                raise spec.origin.error(
                    ("subsystems", index),
                    "this group, or one linked to it, has no source of samples. "
                    "Add `data` or `simulator`.",
                )
            recordings += logs.read_group(source, spec.network.groups[index], spec.base)
            any_logs = True
    samples = tuple(sorted(recordings, key=lambda recording: recording.first))
    if any_logs:
        logs.forget_files()
        logs.check_clocks(spec.network, samples)
    return Acquired(samples, tuple(notes), can_grow)
