"""The logged states and inputs of members, as their controllers would have seen them."""

from collections.abc import Iterator

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples, recording_of
from ddgas.model.work import pieces
from ddgas.simulation.fitted import LocalLoops
from ddgas.verification.data.signals import samples_with_past


def logged_signals(group: SubsystemGroup, recording: Recording, rows: Ints | slice) -> Floats:
    """States and inputs (members, samples, signals), as logged, of some rows of a recording.

    With a `history`, the states include the earlier values, so each run loses its first samples.
    """
    outputs, inputs = recording.states.values[rows], recording.inputs.values[rows]
    if group.history == 1:
        return np.concatenate([outputs, inputs], -1)
    now = samples_with_past(recording.run, group.history)
    past_outputs = [outputs[:, now - lag] for lag in range(group.history)]
    past_inputs = [inputs[:, now - lag] for lag in range(1, group.history)]
    return np.concatenate([*past_outputs, *past_inputs, inputs[:, now]], -1)


def member_deviations(network: Network, samples: Samples, member: int) -> Floats:
    """One member's logged states (samples, states), less its operating point."""
    group = network.group_of(member)
    recording = recording_of(samples, member)
    signals = logged_signals(group, recording, np.array([member - recording.first]))
    return (signals[0] - group.points(np.array([member])))[:, : len(group.states)]


def with_logs(loops: LocalLoops, samples: Samples) -> Iterator[tuple[LocalLoops, Floats]]:
    """A few members at a time, with their `logged_signals`, whichever recordings they are in."""
    source = np.searchsorted([each.first for each in samples], loops.members, "right") - 1
    history = loops.like.history
    kept = np.array([len(samples_with_past(each.run, history)) for each in samples])[source]
    for length in np.unique(kept).tolist():
        chosen = np.flatnonzero(kept == length)
        chosen = chosen[np.argsort(source[chosen], kind="stable")]
        for cut in pieces(len(chosen), length * loops.point.shape[-1]):
            part, sources = loops[chosen[cut]], source[chosen[cut]]
            indices, starts = np.unique(sources, return_index=True)
            signals = [
                logged_signals(loops.like, samples[index], members - samples[index].first)
                for index, members in zip(indices, np.split(part.members, starts[1:]), strict=True)
            ]
            yield part, np.concatenate(signals)


def logging_step(group: SubsystemGroup, recording: Recording) -> float | None:
    """The usual time between two rows of the log, or of a step in discrete time, if stamped."""
    if recording.time is None:
        return None
    steps = np.sort(np.diff(recording.time)[recording.run[1:] == recording.run[:-1]])
    rows = 1 if group.discrete else group.every
    # Four digits shed the rounding of the stamps, so that the step can be pasted into a spec.
    return float(f"{steps[len(steps) // 2] / rows:.4g}") if len(steps) else None
