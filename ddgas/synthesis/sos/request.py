"""What is asked of a batch of members."""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats, Ints, Rows
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import Monomial
from ddgas.synthesis.sos.structure import Structure


@dataclass(frozen=True)
class Settings:
    """The part of a request that the members share."""

    structure: Structure
    scale: tuple[float, ...]  # the program is posed in x / scale
    outputs: tuple[tuple[float, ...], ...]  # C: neighbours see Cx, and are promised C Xi C' <= I
    slack: float  # decay beyond kappa, spent on rounding and on the nonlinear terms
    robust: bool  # whether the box is too wide for the slack to cover
    reserve: float = 0.0  # further decay, given up to the nonlinear terms so that damping is weak
    reach: tuple[float, ...] = ()  # design for the bounded terms where |x_k| <= reach_k
    gram_basis: tuple[Monomial, ...] | None = None  # None: take it from the first member
    like_couplings: tuple[float, ...] = ()  # matrices F, flattened: withstand the sum of F Xi F'
    pi: float | None = None
    max_gain: float | None = None


@dataclass(frozen=True, eq=False)
class Request(Rows):
    """Find P and u with V' <= -kappa V - x'P Pi P x for every plant in each member's box."""

    group: SubsystemGroup
    settings: Settings
    members: Ints
    centre: Floats  # (members, states, terms): the box of plants [A B]
    radius: Floats
    kappa: Floats  # (members,)
    Pi: Floats  # (members, states, states)

    @property
    def box(self) -> Ball:
        """The plants to cover."""
        return Ball(self.centre, self.radius)

    @property
    def nominal(self) -> Floats:
        """The plant to design around; rounding dust is cleared, for sparse controllers."""
        if self.settings.robust:
            return self.centre
        return np.where(self.box.may_be_zero(), 0.0, self.centre)
