"""The sizes of a group's signals in its logs. They set the units in which programs are posed."""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples

_MOST_MEMBERS = 64  # of one recording, and recordings of one group, that are looked at


@dataclass(frozen=True, eq=False)
class Logged:
    """How far a typical member's signals moved, and how its states moved together."""

    extent: Floats  # (states + inputs,): half of each signal's range, or its distance from rest
    correlation: Floats  # (states, states)


def logged_sizes(network: Network, samples: Samples) -> list[Logged]:
    """For each group."""
    signals: list[list[Floats]] = [[] for _ in network.groups]
    for recording in samples:
        position = network.position_of(recording.first)
        if len(signals[position]) < _MOST_MEMBERS:
            some = slice(None, None, max(1, recording.count // _MOST_MEMBERS))
            values = np.concatenate(
                [recording.states.values[some], recording.inputs.values[some]], -1
            )
            members = np.arange(network.size)[recording.members][some]
            signals[position] += list(_deviations(network.groups[position], values, members))
    return [_summary(group, each) for group, each in zip(network.groups, signals, strict=True)]


def _deviations(group: SubsystemGroup, values: Floats, members: np.ndarray) -> Floats:
    """States, earlier values included, and inputs (members, samples, signals), less the point."""
    outputs, n = len(group.measured), len(group.states)
    lifted = np.zeros((*values.shape[:2], n + len(group.inputs)))
    lifted[..., :outputs], lifted[..., n:] = values[..., :outputs], values[..., outputs:]
    for row, signal in enumerate(group.delayed, outputs):
        lifted[:, 1:, row], lifted[:, 0, row] = lifted[:, :-1, signal], lifted[:, 0, signal]
    centre = lifted.mean(1) if group.unknown_offset else group.points(members)
    return lifted - centre[:, None]


def _summary(group: SubsystemGroup, signals: list[Floats]) -> Logged:
    n = len(group.states)
    extent = np.median([np.abs(each).max(0) for each in signals], axis=0)
    extent = np.where(extent > 0, extent, extent.max() or 1.0)
    states = np.concatenate(signals)[:, :n] / extent[:n]
    moments = states.T @ states + 1e-300 * np.eye(n)
    sizes = np.sqrt(np.diag(moments))
    return Logged(extent, moments / np.outer(sizes, sizes) + 1e-6 * np.eye(n))
