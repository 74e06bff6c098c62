"""From samples to linear equations in the unknown [A B], with every error inside a ball."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball, concatenate, round_up
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import DOUBLE_ROUNDING, Recording, Samples, Signal
from ddgas.model.work import pieces
from ddgas.verification.sos.polynomials import enclose_terms

_TINY = 2.0**-1000  # covers underflow where exact zeros do not matter


@dataclass(frozen=True, eq=False)
class Evidence:
    """The samples of some members of a group, with the coupling term sum_j D_ij x_j at each."""

    group: SubsystemGroup
    recording: Recording
    drive: Ball

    @property
    def rows(self) -> slice:
        """The members' numbers within their group."""
        start = self.recording.first - self.group.first
        return slice(start, start + self.recording.count)

    def part(self, cut: slice) -> "Evidence":
        """The evidence of some of the members."""
        return Evidence(self.group, self.recording.part(cut.start, cut.stop), self.drive[cut])

    def split(self) -> list["Evidence"]:
        """Parts of a size fit for one task."""
        each = self.recording.length * len(self.group.regressors)
        return [self.part(cut) for cut in pieces(self.recording.count, each)]


@dataclass(frozen=True, eq=False)
class Equations:
    """targets = regressors @ [A B]' + Delta, where Delta is zero unless an energy bound is given.

    Shapes: regressors (members, equations, regressors), targets (members, equations, states).
    """

    regressors: Ball
    targets: Ball

    def __getitem__(self, members: object) -> "Equations":
        return Equations(self.regressors[members], self.targets[members])

    def residual(self, plant: Floats) -> Ball:
        """What a plant [A B] leaves unexplained; the radius is the error bound."""
        return self.targets - self.regressors @ plant.mT


def gather(network: Network, samples: Samples) -> list[Evidence]:
    """Each recording with its coupling terms, taken from the neighbours' own samples."""
    groups = [network.group_of(recording.first) for recording in samples]
    states = [true_states(*pair) for pair in zip(groups, samples, strict=True)]
    lengths = np.repeat([r.length for r in samples], [r.count for r in samples])
    graph = network.graph
    other = np.roll(graph.source, 1) if graph.complete else graph.target
    if (unequal := np.flatnonzero(lengths[graph.source] != lengths[other])).size:
        raise InputError(
            f"{network.label(graph.source[unequal[0]])} and {network.label(other[unequal[0]])} "
            "are linked but have different numbers of samples. Log them at the same times."
        )
    x = Ball(np.zeros((network.size, lengths.max(), graph.width)))
    places = [
        np.s_[r.members, : r.length, : len(g.states)] for g, r in zip(groups, samples, strict=True)
    ]
    for place, values in zip(places, states, strict=True):
        x[place] = values
    drive = _drive(graph, x)
    return [Evidence(g, r, drive[p]) for g, r, p in zip(groups, samples, places, strict=True)]


def _drive(graph: Graph, x: Ball) -> Ball:
    operations = (graph.in_degree + graph.width + 2)[:, None, None]
    sizes = replace(graph, couplings=np.abs(graph.couplings))
    spread = sizes.drive(x.rad) + operations * 2.0**-52 * sizes.drive(np.abs(x.mid))
    return Ball(graph.drive(x.mid), round_up(spread, operations) + _TINY)


def _true_values(signal: Signal, noise: tuple[float, ...] | None = None) -> Ball:
    error = signal.relative[:, None] * np.abs(signal.values) + signal.absolute[:, None]
    return Ball(signal.values, round_up(error + np.array(noise or 0.0)) + _TINY)


def _deviation(values: Ball, offset: tuple[float, ...]) -> Ball:
    return values - np.array(offset) if any(offset) else values


def true_states(group: SubsystemGroup, recording: Recording) -> Ball:
    """The states' deviations from the operating point."""
    return _deviation(_true_values(recording.states, group.noise.state), group.state_offset)


def window_steps(run: Ints, window: int) -> Ints:
    """The steps (windows, window) that each integral spans; no window crosses between runs."""
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    lasts = np.append(starts[1:], len(run)) - 1
    firsts = [np.arange(a, b - window + 1, window) for a, b in zip(starts, lasts, strict=True)]
    return np.concatenate(firsts)[:, None] + np.arange(window)


def equations(evidence: Evidence, quadrature: Floats, window: int) -> Equations:
    """The dynamics at each sample or, with no derivatives, their mean over each window."""
    group, recording = evidence.group, evidence.recording
    x = true_states(group, recording)
    u = _deviation(_true_values(recording.inputs), group.input_offset)
    terms = enclose_terms(group.dictionary, x)
    if recording.derivatives is not None:
        slopes = _true_values(recording.derivatives, group.noise.derivative)
        return Equations(concatenate([terms, u], -1), slopes - evidence.drive)

    assert recording.time is not None
    stamp_error = DOUBLE_ROUNDING * np.abs(recording.time) + recording.time_error
    time = Ball(recording.time, round_up(stamp_error))
    steps = window_steps(recording.run, window)
    start, end = steps[:, 0], steps[:, -1] + 1
    per_time = (time[end] - time[start]).reciprocal()[:, None]
    shares = ((time[steps + 1] - time[steps]) * per_time)[..., None]

    def mean(values: Ball, held: bool = False) -> Ball:
        on_step = values[:, steps] if held else (values[:, steps] + values[:, steps + 1]) * 0.5
        return on_step[:, :, 0] if window == 1 else (on_step * shares).sum(2)

    declared = group.noise.quadrature
    error = quadrature[:, None] if declared is None else np.array(declared)
    targets = (x[:, end] - x[:, start]) * per_time - mean(evidence.drive)
    return Equations(
        concatenate([mean(terms), mean(u, held=group.hold == "constant")], -1),
        targets.widened(error + np.array(group.noise.derivative or 0.0)),
    )
