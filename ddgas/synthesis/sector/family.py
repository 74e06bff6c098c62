"""All that the design knows of one group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.certificate.designs import nonlinear_columns
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.synthesis.sector.coupling import Coupling
from ddgas.synthesis.sector.logged import Logged
from ddgas.verification.sector.inclusion import Inclusion, include, term_slopes

NEAR = 1e-9  # of the logged extents: a box so small that its slopes are the Jacobian


@dataclass(frozen=True)
class Demands:
    """What the spec's `synthesis` section asks of a group; None where it leaves the choice."""

    kappa: float | None = None
    pi: float | None = None
    rate: float | None = None
    max_gain: float | None = None
    no_feedback: bool = False


@dataclass(frozen=True, eq=False)
class Family:
    """A group's sets of plants, links and constraints. `rows` number members within the group."""

    group: SubsystemGroup
    plants: Plants
    logged: Logged
    linked: Ball  # (members, states, states): what learned links add to the slopes
    coupling: Coupling
    room: Floats  # (members, states + inputs): how far each signal may move
    demands: Demands
    is_linearised: bool = False  # take every slope at the operating point, and drop the limits

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.group.states)

    @cached_property
    def nonlinear(self) -> Bools:
        """The signals (states + inputs,) that some equation is not linear in."""
        group, found = self.group, np.zeros(len(self.logged.extent), dtype=bool)
        for column in nonlinear_columns(group):
            found[list(group.terms[column].signals)] |= group.mask[:, column].any()
        return found

    def inclusion(self, rows: Ints, box: Floats, cancels: bool = False) -> Inclusion:
        """The members' slopes on a box (states + inputs,)."""
        group = self.group
        points = group.points(group.first + rows[: 1 if group.operating_point.is_shared else None])
        slopes = term_slopes(group, np.broadcast_to(box, points.shape), points)
        slopes = slopes.rearranged(lambda each: np.broadcast_to(each, (len(rows), *each.shape[1:])))
        cancelling = self.cancelling[rows] if cancels else None
        return include(group, self.plants[rows], slopes, cancelling, self.linked[rows])

    @cached_property
    def jacobians(self) -> Floats:
        """Each member's [A B] at its operating point, (members, states, states + inputs)."""
        return self.inclusion(np.arange(self.group.count), NEAR * self.logged.extent).slopes.mid

    @cached_property
    def input_scale(self) -> Floats:
        """Each input's effect (members, inputs), relative to that in a typical member."""
        B = self.jacobians[..., self.n :] / self.logged.extent[: self.n, None]
        effect = np.linalg.norm(B, axis=1)
        if self.group.history > 1 or self.group.has_nonlinear_inputs or not (effect > 0).all():
            return np.ones_like(effect)
        return effect / np.median(effect, axis=0)

    @cached_property
    def cancelling(self) -> Floats:
        """Gains (members, inputs, nonlinear terms) that cancel what lies along B."""
        seen = np.where(np.abs(self.plants.centre) > self.plants.radius, self.plants.centre, 0.0)
        seen = (seen / self.logged.extent[: self.n, None])[:, : len(self.group.measured)]
        B = seen[..., self.group.input_columns]
        return -np.linalg.pinv(B, 1e-8) @ seen[..., nonlinear_columns(self.group)]

    def cancelling_slopes(self, row: int) -> Floats:
        """The middle slopes (inputs, states) of a member's cancelling terms, on the logs."""
        group = self.group
        slopes = term_slopes(
            group, self.logged.extent[None], group.points(np.array([group.first + row]))
        )
        middle = np.nan_to_num(slopes.mid[0, nonlinear_columns(group), : self.n])
        return self.input_scale[row, :, None] * self.cancelling[row] @ middle

    @property
    def may_cancel(self) -> bool:
        """Whether a controller with nonlinear terms is allowed, and would have any."""
        allowed = self.group.allows_cancellation and not self.demands.no_feedback
        return allowed and bool(self.group.inputs) and bool(self.cancelling.any())

    @cached_property
    def speed(self) -> float:
        """The rate of a typical member's fastest mode; in discrete time, per step."""
        typical = self.jacobians[:: max(1, self.group.count // 16), :, : self.n]
        A = np.nan_to_num(typical) - np.eye(self.n) * self.group.discrete
        return float(np.median(np.abs(np.linalg.eigvals(A)).max(1)))

    @cached_property
    def natural_rate(self) -> float:
        """The decay rate that is aimed at: 1 per unit of time, unless the plant is slower."""
        extent, n = self.logged.extent, self.n
        A = np.nan_to_num(self.jacobians[0, :, :n]) - np.eye(n) * self.group.discrete
        norm = max(np.linalg.norm(A, 2), np.linalg.norm(A * extent[:n] / extent[:n, None], 2))
        pace = float(norm) if norm > 1e-9 else 1.0
        if self.group.discrete:
            return min(0.25, pace)
        rate = float(np.clip(1.0, self.speed / 4000, pace))
        return min(rate, 0.5 / self.group.sample_time) if self.group.sample_time else rate
