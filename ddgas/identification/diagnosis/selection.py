"""Stepwise regression: the few candidate columns that explain a residual."""

import numpy as np

from ddgas.identification.diagnosis.regression import Regression, unit_columns
from ddgas.identification.diagnosis.whiteness import evidence, fall
from ddgas.model.arrays import Bools, Floats, Ints

_MOST_EQUATIONS = 1500
_MOST_COLUMNS = 6  # per equation
_SHORTLIST = 400
_LEAST_FALL = 1.04
_CHANCE = 16.0  # a squared t statistic that noise reaches with one of a few hundred candidates


def select_columns(regression: Regression, states: Ints, candidates: Floats) -> Bools:
    """Which of the candidates (N, K) each of the `states` needs, as a mask (all states, K)."""
    chosen = np.zeros((len(regression.mask), candidates.shape[1]), dtype=bool)
    some = slice(None, None, -(-len(regression) // _MOST_EQUATIONS))
    for state in states:
        chosen[state, _select(regression[some].only(state), candidates[some])] = True
    return chosen


def gains(regression: Regression, state: int, candidates: Floats) -> Floats:
    """For each candidate, by how much adding it alone lowers the sum of squared residuals."""
    basis, new = regression.basis(state), unit_columns(candidates)
    for _ in range(2):  # once leaves rounding behind, where a candidate is nearly a regressor
        new = new - basis @ (basis.T @ new)
    length = np.linalg.norm(new, axis=0)
    return (regression.residual[:, state] @ new / np.where(length > 1e-11, length, np.inf)) ** 2


def _select(equation: Regression, candidates: Floats) -> Ints:
    most = min(_MOST_COLUMNS, int(equation.freedom[0]) - 2, candidates.shape[1])
    if most < 1:
        return np.zeros(0, dtype=np.int64)
    first_gains = gains(equation, 0, candidates)
    total = (equation.residual**2).sum()
    if first_gains.max() * equation.freedom[0] < min(_CHANCE, equation.freedom[0] / 3) * total:
        return np.zeros(0, dtype=np.int64)
    shortlist = np.sort(np.argsort(-first_gains)[: min(_SHORTLIST, np.count_nonzero(first_gains))])
    search = _Search(equation, candidates[:, shortlist], np.log(candidates.shape[1]))
    found = search.forward(min(most, len(shortlist)))
    if len(shortlist) < equation.freedom[0] / 2 and len(shortlist) <= 30:
        # Greedy steps can miss terms that only explain the residual together.
        pruned = search.pruned(list(range(len(shortlist))))
        if len(pruned) <= most and search.cost(pruned) < search.cost(found):
            found = pruned
    return shortlist[found]


class _Search:
    """Sets of candidates for one equation; `price` is the evidence that each must bring."""

    def __init__(self, equation: Regression, candidates: Floats, price: float) -> None:
        self.equation, self.candidates, self.price = equation, candidates, price + 4

    def fit(self, chosen: list[int]) -> Regression:
        allowed = np.ones((1, len(chosen)), dtype=bool)
        return self.equation.with_columns(self.candidates[:, chosen], allowed)

    def cost(self, chosen: list[int]) -> tuple[bool, float]:
        """Lower is better: first a fit within the bound, with the fewest columns."""
        fit = self.fit(chosen)
        if fit.fitting[0]:
            return False, len(chosen)
        return True, self.price * len(chosen) - evidence(self.equation, fit, 0)

    def best_addition(self, chosen: list[int]) -> int:
        gain = gains(self.fit(chosen), 0, self.candidates)
        gain[chosen] = -1.0
        return int(np.argmax(gain >= gain.max() * (1 - 1e-12)))  # of equals, the simplest

    def forward(self, most: int) -> list[int]:
        """Add the best candidate, and then reconsider the earlier ones, until the equation fits."""
        chosen: list[int] = []
        while len(chosen) < most and not (chosen and self.fit(chosen).fitting[0]):
            chosen.append(self.best_addition(chosen))
            for _ in range(len(chosen) * (len(chosen) > 1)):
                chosen = [*chosen[1:], self.best_addition(chosen[1:])]
        return self.pruned(chosen)

    def pruned(self, chosen: list[int]) -> list[int]:
        """Drop columns for as long as the equation does as well without one."""
        while chosen:
            whole = self.fit(chosen)
            trials = ([each for each in chosen if each != dropped] for dropped in chosen)
            rest, without = min(
                ((trial, self.fit(trial)) for trial in trials),
                key=lambda pair: fall(pair[1], whole, 0),
            )
            matters = evidence(without, whole, 0) > self.price
            if (
                matters
                and fall(without, whole, 0) > _LEAST_FALL
                and not (rest and without.fitting[0])
            ):
                break
            chosen = rest
        return chosen
