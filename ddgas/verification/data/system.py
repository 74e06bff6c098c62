"""Linear equations in the unknown coefficients, with every error inside a ball or a bound."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup


@dataclass(frozen=True, eq=False)
class SquareBound:
    """A bound on sums of squares: |weights * (targets - regressors @ theta_k)|_2 <= size[k]."""

    targets: Ball  # (members, equations, states), less wide than those of `Equations`
    weights: Floats  # (equations,) or (members, equations)
    size: Floats  # (states,)


@dataclass(frozen=True, eq=False)
class Equations:
    """targets = regressors @ Theta' + Delta, where Delta is zero unless an energy bound is given.

    Shapes: regressors (members, equations, columns), targets (members, equations, states), and
    mask (states, columns). Theta is zero outside the mask: known entries have been taken out.
    """

    regressors: Ball
    targets: Ball
    mask: Bools
    squares: SquareBound | None = None

    def __getitem__(self, members: Any) -> "Equations":
        squares = self.squares and replace(self.squares, targets=self.squares.targets[members])
        return Equations(self.regressors[members], self.targets[members], self.mask, squares)

    @property
    def is_short(self) -> bool:
        """Whether some state has as many unknowns as there are equations, or more."""
        return bool(self.targets.mid.shape[1] <= self.mask.sum(1).max())

    def residual(self, plant: Floats) -> Ball:
        """What plants (members, states, columns) leave unexplained; the radius is the bound."""
        return self.targets - self.regressors @ plant.mT


def with_declared_bounds(group: SubsystemGroup, system: Equations, weights: Floats) -> Equations:
    """The equations with the disturbance and the energy bound put in.

    `weights` (equations,) are such that |weights * w|_2 <= rms for the disturbance w in them.
    """
    disturbance, energy = group.disturbance, group.noise.energy
    wide = (
        system.targets if disturbance is None else system.targets.widened(np.array(disturbance.max))
    )
    squares = None
    if disturbance is not None and disturbance.rms is not None:
        size = Ball(energy_per_state(group)) * weights.max(initial=0.0) + np.array(disturbance.rms)
        squares = SquareBound(system.targets, weights, size.magnitude())
    elif energy is not None:
        squares = SquareBound(wide, np.ones(len(weights)), energy_per_state(group))
    return replace(system, targets=wide, squares=squares)


def even_weights(equations: int, instants: int) -> Floats:
    """The weights when the rms is over so many instants: just under 1 / sqrt(instants)."""
    return np.full(equations, (1 - 2.0**-50) / np.sqrt(max(1, instants)))


def energy_per_state(group: SubsystemGroup) -> Floats:
    """Bounds on the 2-norm of each equation's Delta: the norms of the rows of Lambda."""
    if group.noise.energy is None:
        return np.zeros(len(group.states))
    factor = np.array(group.noise.energy)
    return (Ball(factor) * factor).sum(-1).root()
