"""What the controllers would do on the logged states, and how the claim compares with the logs.

None of this is part of the claim. It tells whoever deploys a controller what the proof does not.
"""

from dataclasses import dataclass, field

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.model.arrays import Floats, diagonal
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.output.report.held_step import raises_v
from ddgas.output.report.logged import logging_step, with_logs
from ddgas.simulation.fitted import LocalLoops, local_loops

_HELD_STATES = 10_000  # logged states that the held step is tried on, over the whole network
_HELD_EACH = 2  # and at least this many of each member
_LARGEST = 1e300  # stands for an input that overflows, as JSON has no infinity


@dataclass(frozen=True, eq=False)
class Deployment:
    """A row per member. Ranges are lowest and highest, in deviations from the operating point."""

    logged_states: Floats  # (M, most states, 2)
    logged_inputs: Floats  # (M, most inputs, 2)
    commanded: Floats  # (M, most inputs, 2): the controller's output at the logged states
    step: Floats  # of the log; NaN without stamps, and without an input
    samples: Floats = field(kw_only=True)  # how many states were logged,
    inside: Floats = field(kw_only=True)  # and how many of those lie in the certified set
    held: Floats = field(kw_only=True)  # how many a held step was tried on,
    raised: Floats = field(kw_only=True)  # and at how many of those it raised V_i


@np.errstate(all="ignore")
def assess(certificate: NetworkProof, samples: Samples) -> Deployment:
    """Run every controller on its own member's logged states."""
    network, size = certificate.network, certificate.network.size
    inputs = max(len(group.inputs) for group in network.groups)
    step, covered = _logging_steps(network, samples)
    found = Deployment(
        np.zeros((size, network.graph.width, 2)),
        np.zeros((size, inputs, 2)),
        np.zeros((size, inputs, 2)),
        step,
        **{name: np.zeros(size) for name in ("samples", "inside", "held", "raised")},
    )
    level, to_try = certified_levels(certificate), np.where(covered, np.nan, step)
    for loops in local_loops(certificate):
        for part, signals in with_logs(loops, samples):
            members, n = part.members, part.P.shape[-1]
            deviation = signals - part.point
            x, ranges = deviation[..., :n], _ranges(deviation)
            u = np.nan_to_num(part.inputs(x), nan=_LARGEST).clip(-_LARGEST, _LARGEST)
            found.logged_states[members, :n] = ranges[:, :n]
            found.logged_inputs[members, : u.shape[-1]] = ranges[:, n:]
            found.commanded[members, : u.shape[-1]] = _ranges(u)
            found.samples[members] = x.shape[1]
            found.inside[members] = (part.lyapunov(x) <= level[members, None]).sum(1)
            if (wanted := np.isfinite(to_try[members])).any():
                _try_holding(found, part.only(wanted), x[wanted], u[wanted])
    return found


def certified_levels(certificate: NetworkProof) -> Floats:
    """For each member, the level of V_i below which a start is certified; inf for any start."""
    if certificate.radius is None:
        return np.full(certificate.network.size, np.inf)
    return by_member(certificate.designs, [batch.level for batch in certificate.designs])


def region(certificate: NetworkProof) -> Floats | None:
    """The half-widths (M, width) of the box around each certified set; None for any start.

    The set x'Px <= level reaches sqrt(level * inverse(P)_kk) along state k. Certificates of
    version 1 do not store that.
    """
    if certificate.radius is None or certificate.region is not None:
        return certificate.region
    designs = certificate.designs
    reach = [np.sqrt(b.level[:, None]) * np.sqrt(diagonal(np.linalg.inv(b.P))) for b in designs]
    return by_member(designs, reach, certificate.network.graph.width)


def _try_holding(found: Deployment, loops: LocalLoops, x: Floats, u: Floats) -> None:
    count = max(_HELD_EACH, _HELD_STATES // len(found.step))
    if count < x.shape[1]:  # states spread over the log, and the one with the largest input
        chosen = np.tile(np.linspace(0, x.shape[1] - 1, count).astype(int), (len(x), 1))
        chosen[:, 0] = np.abs(u).max(2).argmax(1)
        x = np.take_along_axis(x, chosen[..., None], 1)
    found.held[loops.members] = x.shape[1]
    found.raised[loops.members] = raises_v(loops, x, found.step[loops.members]).sum(1)


def _logging_steps(network: Network, samples: Samples) -> tuple[Floats, Floats]:
    """Each member's logging step, and whether the proof covers a hold that long."""
    steps, covered = np.full(network.size, np.nan), np.zeros(network.size)
    for recording in samples:
        group = network.group_of(recording.first)
        if group.inputs and (step := logging_step(group, recording)):
            steps[recording.members] = step
            covered[recording.members] = group.discrete or step <= 1.001 * (
                group.sample_time or 0.0
            )
    return steps, covered


def _ranges(values: Floats) -> Floats:
    """Lowest and highest (members, signals, 2) of values (members, samples, signals)."""
    by_signal = np.ascontiguousarray(values.mT)
    return np.stack([by_signal.min(2), by_signal.max(2)], -1)
