"""From logged values to balls that hold the true deviations from the operating point."""

import numpy as np

from ddgas.certificate.plants import takes_logs_as_exact
from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball, concatenate, round_up
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Recording, Signal

TINY = 2.0**-1000  # covers underflow where exact zeros do not matter


def true_values(
    group: SubsystemGroup, signal: Signal, noise: tuple[float, ...] | None = None
) -> Ball:
    """The values (members, samples, channels), widened by their rounding and by declared noise."""
    rounding = signal.relative[:, None] * np.abs(signal.values) + signal.absolute[:, None]
    if takes_logs_as_exact(group):
        rounding[:] = 0.0
    declared = 0.0 if noise is None else np.array(noise[: signal.values.shape[-1]])
    return Ball(signal.values, round_up(rounding + declared) + TINY)


def deviation(values: Ball, points: Floats) -> Ball:
    """Values (members, samples, channels) less each member's point (members, channels)."""
    return values - points[:, None] if points.any() else values


def true_signals(group: SubsystemGroup, recording: Recording, members: Ints) -> Ball:
    """The deviations of the states and then of the inputs: (members, samples, states + inputs).

    With a history, the first `history - 1` samples of each run have no past, and hold values
    that mean nothing. `samples_with_past` leaves them out.
    """
    outputs = true_values(group, recording.states, group.noise.state)
    inputs = true_values(group, recording.inputs)
    earlier = [
        logged[:, (np.arange(recording.length) - lag).clip(0)]
        for logged in (outputs, inputs)
        for lag in range(1, group.history)
    ]
    # Each channel is contiguous in memory, which halves the time that the terms take.
    channels = [part.rearranged(_channels_first) for part in (outputs, *earlier, inputs)]
    signals = concatenate(channels, 0).rearranged(
        lambda values: np.moveaxis(np.ascontiguousarray(values), 0, -1)
    )
    return deviation(signals, group.points(members))


def _channels_first(values: Floats) -> Floats:
    return np.moveaxis(values, -1, 0)


def samples_with_past(run: Ints, history: int) -> Ints:
    """The samples that have `history - 1` others before them in their run.

    >>> samples_with_past(np.array([0, 0, 0, 1, 1]), 2).tolist()
    [1, 2, 4]
    """
    samples = np.arange(history - 1, len(run))
    return samples[run[samples] == run[samples - (history - 1)]]
