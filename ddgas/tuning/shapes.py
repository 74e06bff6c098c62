"""Whether to measure couplings with Euclidean norms, or in the members' own V.

Euclidean norms give the least overshoot, but a strong coupling into an unactuated state can
only be met by a P that is far from round.
"""

from dataclasses import replace

import numpy as np

from ddgas.design.designer import Designer
from ddgas.model.arrays import Floats
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.tuning.budget import Budget, make_budget
from ddgas.tuning.family import Family
from ddgas.tuning.scout import Scout, median_scout


def first_budget(
    network: Network, families: list[Family], goals: Goals, designer: Designer
) -> Budget:
    """The budget under which the most families withstand all of their coupling."""

    def scouts(budget: Budget) -> list[Scout]:
        return [median_scout(family, family.members, budget, designer) for family in families]

    def served(budget: Budget) -> int:
        return sum(
            not budget.strength[scout.member] or scout.first(scout.comfortable()) is not None
            for scout in scouts(budget)
        )

    best = euclidean = make_budget(network, goals)
    if goals.composition == "column_sum" or any(goals.pi):  # the paper's rho is Euclidean
        return best
    most = served(best)
    for headroom in (1.5, 1.05):
        if most == len(families):
            break
        shapes: list[Floats] = [np.eye(len(group.states)) for group in network.groups]
        for scout in scouts(euclidean):
            if (shape := _own_shape(scout, headroom)) is not None:
                shapes[scout.family.index] = shape
        shaped = make_budget(network, goals, shapes)
        if (count := served(shaped)) > most:
            best, most = shaped, count
    return best


def _own_shape(scout: Scout, headroom: float) -> Floats | None:
    """The Xi of a design that decays as fast as the member's coupling could make it grow."""
    sigma, kappa = scout.budget.strength[scout.member] * headroom, scout.family.kappa
    extra = 2 * sigma if kappa is None else sigma**2 / (0.4 * kappa)
    found = scout.first(
        replace(each, cap=0.0, settings=replace(each.settings, slack=each.settings.slack + extra))
        for each in scout.comfortable()
    )
    if found is None:
        return None
    Xi = np.linalg.inv(found.design.P[0])
    return Xi / np.linalg.eigvalsh(Xi)[-1]
