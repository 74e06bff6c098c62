"""One member's data under one reading of the spec, and a cause that would change that reading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ddgas.identification.diagnosis.regression import Regression, rms
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples, recording_of
from ddgas.model.terms import Term, evaluate_all
from ddgas.verification.data.continuous import window_steps
from ddgas.verification.data.equations import Evidence, equations, gather
from ddgas.verification.data.quadrature import estimate_quadrature
from ddgas.verification.data.signals import samples_with_past, true_signals
from ddgas.verification.data.system import energy_per_state


@dataclass(frozen=True, eq=False)
class Case:
    """A member's equations, which a suspected cause may alter to see whether they then fit."""

    network: Network
    samples: Samples
    gathered: list[Evidence]  # of the whole network
    evidence: Evidence  # of this member alone
    quadrature: Floats  # (states,): the estimated error of the trapezoid rule
    window: int = 1  # steps per equation, where derivatives were not logged
    left_out: tuple[int, ...] = ()  # the samples at which the equations to ignore start
    extra: tuple[tuple[Floats, Bools], ...] = ()  # regressors (T, q), and where (states, q)
    time_unit: float = 1.0  # divides the equations, so that a map compares with a derivative

    @classmethod
    def of(
        cls, network: Network, samples: Samples, member: int, quadrature: Floats | None = None
    ) -> "Case":
        """The case of a member, numbered in the network, as the spec reads its samples."""
        gathered = gather(network, samples)
        evidence = evidence_of(gathered, member)
        if quadrature is None:
            quadrature = np.zeros(len(evidence.group.states))
        return cls(network, samples, gathered, evidence, quadrature)

    @property
    def member(self) -> int:
        """Its number in the network."""
        return int(self.evidence.members[0])

    @property
    def group(self) -> SubsystemGroup:
        """Its group."""
        return self.evidence.group

    @property
    def recording(self) -> Recording:
        """Its samples, as logged."""
        return self.evidence.recording

    @property
    def signals(self) -> Floats:
        """The deviations of its states and inputs, (T, states + inputs)."""
        return self.evidence.signals.mid[0]

    @property
    def point(self) -> Floats:
        """Its operating point, (states + inputs,)."""
        return self.evidence.points[0, 0]

    @property
    def is_integral(self) -> bool:
        """Whether its equations are means over time, for want of logged derivatives."""
        return self.evidence.is_integral

    @property
    def memory(self) -> int:
        """How many later equations share a sample with an equation."""
        return self.group.history - (self.recording.derivatives is not None)

    @cached_property
    def regression(self) -> Regression:
        """Its equations."""
        group, window = self.group, self.window * self.is_integral
        system = equations(self.evidence, self.quadrature[None], window)
        regressors, targets = system.regressors[0], system.targets[0]
        rounding = targets.rad / self.time_unit
        starts = equation_starts(self.evidence, window)
        in_energy = energy_per_state(group) / np.sqrt(max(1, len(starts)))
        whole = Regression(
            regressors.mid,
            regressors.rad,
            targets.mid / self.time_unit,
            rounding + 4 * in_energy,
            system.mask,
            starts,
            _rms_bound(group, rounding, in_energy),
        )
        for values, mask in self.extra:
            whole = whole.with_columns(self._mean(values[:-1], values, whole.samples), mask)
        spoilt = np.isin(whole.samples[:, None] + np.arange(max(1, window)), self.left_out)
        return whole[np.flatnonzero(~spoilt.any(1))]

    def columns(self, values: Floats, held: bool = False) -> Floats:
        """Values at the samples (T, K) as regressors (N, K); `held` ones last through a step."""
        is_held = held and self.is_integral and self.group.hold == "constant"
        at_ends = np.roll(values, 1, axis=0) if is_held else values
        return self._mean(values[:-1], at_ends, self.regression.samples)

    def term_columns(self, terms: Sequence[Term]) -> Floats:
        """Terms in its states and inputs as regressors, (N, terms)."""
        starts, ends, n = self.regression.samples, self.signals.copy(), len(self.group.states)
        if not self.is_integral:
            return evaluate_all(terms, self.signals[starts], self.point)
        if self.group.hold == "constant":
            ends[1:, n:] = self.signals[:-1, n:]
        at_starts = evaluate_all(terms, self.signals[:-1], self.point)
        return self._mean(at_starts, evaluate_all(terms, ends, self.point), starts)

    def _mean(self, at_starts: Floats, at_ends: Floats, starts: Ints) -> Floats:
        """The trapezoid rule over each window; step k runs from at_starts[k] to at_ends[k + 1]."""
        if not self.is_integral:
            return at_ends[starts]
        assert self.recording.time is not None
        steps = starts[:, None] + np.arange(self.window)
        lengths = np.diff(self.recording.time)[steps][..., None]
        return ((at_starts[steps] + at_ends[steps + 1]) * lengths).sum(1) / (2 * lengths.sum(1))

    def with_group(self, group: SubsystemGroup) -> "Case":
        """With other keys in its group."""
        groups = tuple(group if g.first == group.first else g for g in self.network.groups)
        network = replace(self.network, groups=groups)
        if group.operating_point != self.group.operating_point:  # the links' signals move too
            return self.reread(network, self.samples)
        signals = true_signals(group, self.recording, self.evidence.members)
        return replace(
            self, network=network, evidence=replace(self.evidence, group=group, signals=signals)
        )

    def reread(self, network: Network, samples: Samples) -> "Case":
        """With another network or other samples."""
        gathered = gather(network, samples)
        evidence = evidence_of(gathered, self.member)
        return replace(self, network=network, samples=samples, gathered=gathered, evidence=evidence)

    def with_inputs(self, change: Callable[[Floats], Floats]) -> "Case":
        """With other logged inputs (members, samples, inputs) in this member's recording."""
        own = recording_of(self.samples, self.member)
        changed = replace(own, inputs=replace(own.inputs, values=change(own.inputs.values)))
        samples = tuple(changed if each is own else each for each in self.samples)
        return self.reread(self.network, samples)

    def own_quadrature(self) -> Floats:
        """The trapezoid rule's error, estimated from this case's model and not its neighbours'."""
        windows = np.full(self.network.size, self.window)
        estimate = estimate_quadrature(self.network, [self.evidence], windows)
        return estimate.bound[self.member, : len(self.group.states)]

    def at_window(self, window: int) -> "Case":
        """With so many steps in each equation."""
        return replace(self, window=window)

    def of_member(self, member: int) -> "Case":
        """Another member's case, with this one's quadrature error if their states are alike."""
        evidence = replace(evidence_of(self.gathered, member), group=self.network.group_of(member))
        quadrature = np.resize(self.quadrature, len(evidence.group.states))
        return Case(self.network, self.samples, self.gathered, evidence, quadrature, self.window)

    def where(self, sample: int) -> str:
        """A sample's place in the log."""
        return recording_of(self.samples, self.member).where(self.member, sample)


@dataclass(frozen=True, eq=False)
class Finding:
    """A suspected cause of a misfit, in words, and the case with that cause removed.

    `price` is the log of the number of such explanations that were tried: the evidence that the
    best of them would bring by chance.
    """

    cause: str
    text: str
    remedy: str
    after: Case
    price: float
    may_mimic: bool = False  # flexible enough to stand in for another cause, unless it fits fully


def evidence_of(gathered: Sequence[Evidence], member: int) -> Evidence:
    """One member's part of the network's evidence."""
    whole = next(each for each in gathered if member in each.members)
    row = int(np.flatnonzero(whole.members == member)[0])
    return whole[row : row + 1]


def equation_starts(evidence: Evidence, window: int) -> Ints:
    """The sample at which each of the evidence's equations starts."""
    run = evidence.recording.run
    if evidence.is_integral:
        return window_steps(run, window)[:, 0]
    starts = samples_with_past(run, evidence.history)
    if evidence.recording.derivatives is None:
        return starts[np.append(np.diff(run) == 0, False)[starts]]
    return starts


def _rms_bound(group: SubsystemGroup, error: Floats, in_energy: Floats) -> Floats:
    disturbance = group.disturbance
    if disturbance and disturbance.rms:
        spare = np.array(disturbance.max) - disturbance.rms
        return np.where(np.array(disturbance.max) > 0, rms(error) - spare + in_energy, np.inf)
    return np.where(in_energy > 0, rms(error) + in_energy, np.inf)
