"""From the plant's true signals to a recording, with the declared noise added, and back."""

from collections.abc import Mapping

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.samples import Recording, Signal
from ddgas.simulation.experiments.draws import derivative_noise, stream, symmetric
from ddgas.simulation.experiments.experiment import Experiment
from ddgas.simulation.experiments.plant import Part


def log(part: Part, experiment: Experiment, states: Floats, slopes: Floats, seed: int) -> Recording:
    """What the group's sensors would have written."""
    group, noise, schedule = part.group, part.group.noise, experiment.schedule

    def own(values: Floats, channels: int) -> Floats:
        return values[:, part.rows, :channels].swapaxes(0, 1).copy()

    x, u = own(states, len(group.measured)), own(experiment.inputs, len(group.inputs))
    dx = own(slopes, len(group.measured)) if part.simulation.derivatives else None
    if (errors := _state_noise(part, x.shape, seed)) is not None:
        x += errors
    if part.simulation.add_noise and dx is not None and (noise.derivative or noise.energy):
        dx += derivative_noise(stream(seed, part.index, "derivative noise"), noise, dx.shape)
    return Recording(
        first=group.first,
        states=Signal.of_doubles(x),
        inputs=Signal.of_doubles(u),
        derivatives=None if dx is None else Signal.of_doubles(dx),
        time=schedule.position * schedule.step,
        run=schedule.run,
    )


def true_states(
    recordings: Mapping[int, Recording], experiment: Experiment, seed: int
) -> Floats | None:
    """The states (samples, members, width) behind recordings, which are keyed by first member.

    They are NaN where no recording of this experiment's size has them; None if that is everywhere.
    """
    plant, samples, states = experiment.plant, experiment.schedule.samples, None
    for part in plant.parts if recordings else ():
        shape = part.group.count, samples, len(part.group.measured)
        recording = recordings.get(part.group.first)
        if recording is None or recording.states.values.shape != shape:
            continue
        if states is None:
            states = np.full((samples, *plant.state_offset.shape), np.nan)
        errors = _state_noise(part, shape, seed)
        x = recording.states.values - (0.0 if errors is None else errors)
        states[:, part.rows, : shape[2]] = x.swapaxes(0, 1)
    return states


def _state_noise(part: Part, shape: tuple[int, ...], seed: int) -> Floats | None:
    bounds = part.group.noise.state
    if bounds is None or not part.simulation.add_noise:
        return None
    return np.array(bounds[: shape[2]]) * symmetric(stream(seed, part.index, "state noise"), *shape)
