"""Scoring the trials of each amplitude, in bounded memory and no further than the choice needs."""

from collections.abc import Callable

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.simulation.experiments.experiment import Schedule
from ddgas.simulation.experiments.pilot_score import Trajectories, uncertainty
from ddgas.simulation.experiments.plant import Part

GOOD_ENOUGH = 1.5  # the least amplitude that scores within this factor of the best one wins
_MOST_VALUES = 1_000_000  # regressor values that are scored at once
_COSTLY = 50_000  # regressor values in one trial, from which it pays to skip trials


def worst_scores(part: Part, schedule: Schedule, trials: Trajectories, usable: Bools) -> Floats:
    """For each group and amplitude, the largest `uncertainty` of its trials; infinite if unusable.

    `usable` and the result have shape (groups, amplitudes), and `trials` has the same number of
    trajectories for each entry. An amplitude that cannot win may get only a lower bound.
    """
    rows = np.arange(trials.points.shape[-1]).reshape(*usable.shape, -1)
    values = schedule.samples * len(part.group.terms)

    def score(some: Ints) -> Floats:
        pieces = np.array_split(some, min(len(some), -(-len(some) * values // _MOST_VALUES)))
        scores = np.concatenate([uncertainty(part, schedule, trials.take(p)) for p in pieces])
        return np.nan_to_num(scores, nan=np.inf, posinf=np.inf)

    worst = np.full(usable.shape, np.inf)
    if values >= _COSTLY:
        for group in np.flatnonzero(usable.any(1)):
            worst[group, usable[group]] = _scored_as_needed(score, rows[group, usable[group]])
    elif usable.any():
        worst[usable] = score(rows[usable].ravel()).reshape(-1, rows.shape[-1]).max(1)
    return worst


def _scored_as_needed(score: Callable[[Ints], Floats], rows: Ints) -> Floats:
    """Lower bounds on the worst score of each row of trials, exact for the best and the winner."""
    worst, scored = np.zeros(len(rows)), np.zeros(len(rows), dtype=int)
    while True:
        best = int(worst.argmin())
        winner = int(np.argmax(worst <= GOOD_ENOUGH * worst[best]))
        unsettled = [each for each in (best, winner) if scored[each] < rows.shape[1]]
        if not unsettled:
            return worst
        row = unsettled[0]
        worst[row] = max(worst[row], score(rows[row, scored[row], None])[0])
        scored[row] += 1
