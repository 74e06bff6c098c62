"""Trying one setting on some members, and scoring the result."""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.sector import merit
from ddgas.synthesis.sector.hull import Hull
from ddgas.synthesis.sector.program import Solution
from ddgas.synthesis.sector.proposals import Guess, proposals
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.trials import FARTHEST, Trials
from ddgas.verification.matrices import is_positive_definite
from ddgas.verification.sector.local import margin


@dataclass(frozen=True, eq=False)
class Candidate:
    """A proved inequality for a hull. V <= `level` keeps within the constraints and the box."""

    setting: Setting
    solution: Solution
    level: float
    merit: float  # on a logarithmic scale; larger is better
    holds_band: bool  # whether the level set holds the set that a disturbance drives V into

    @property
    def guess(self) -> Guess:
        """For the next program."""
        return Guess.of(self.solution)


def attempt(trials: Trials, setting: Setting, guess: Guess) -> Candidate | None:
    """The best design at this setting, if one is found and its inequality is proved."""
    hull = trials.hull(setting)
    if not hull.is_finite or (trials.family.group.discrete and setting.kappa >= 1):
        return None
    proved = (each for each in proposals(trials, setting, guess) if _is_proved(each, hull))
    return next((_scored(trials, setting, solution) for solution in proved), None)


def _is_proved(solution: Solution, hull: Hull) -> bool:
    design = solution.design
    scales = [design.entry_scale, design.ellipsoid_scale, design.disturbance_scale]
    positive = all((each > 0).all() for each in scales) and np.linalg.eigvalsh(design.Pi).min() > 0
    return bool(positive and is_positive_definite(margin(design, hull.inclusion))[0])


def _scored(trials: Trials, setting: Setting, solution: Solution) -> Candidate:
    family, design, n = trials.family, solution.design, trials.family.n
    extent, bounds = family.logged.extent, trials.bounds(setting)
    bounds[:n] = np.minimum(bounds[:n], FARTHEST * extent[:n])
    width = float((bounds / (solution.extents + 1e-300)).min())
    band = 1.02 * np.sqrt(design.disturbance_cost[0] / setting.rate) + 1e-300
    if setting.is_global:
        width = max(width, 2 * band)
    rate, peak = setting.rate / family.natural_rate, _peak(trials, setting, design.gains[0])
    if trials.is_disturbed(setting.is_global):
        outputs = (solution.extents[:n] / trials.working_range)[: len(family.group.measured)]
        unit = float(np.linalg.norm(outputs))
        region = np.inf if setting.is_global else width * unit
        score = merit.of_band(band * unit, region, 0.0 if family.group.discrete else peak)
    elif setting.is_global:
        score = merit.of_global(rate, peak)
    else:
        ball = trials.ball(setting)
        size = width / np.sqrt(np.linalg.eigvalsh(design.P[0] * np.outer(ball, ball))[-1])
        logged = np.linalg.norm(extent[:n] / ball)
        score = merit.of_region(size / logged, rate, peak) + merit.of_fit(band, width)
    return Candidate(setting, solution, width**2, score, bool(width > band))


def _peak(trials: Trials, setting: Setting, K: Floats) -> float:
    """Roughly the largest unlimited input at the logged states, as a share of the logged."""
    extent, n = trials.family.logged.extent, trials.family.n
    if setting.cancels:
        K = K + trials.cancelling_slopes
    peaks = np.linalg.norm(K * extent[:n], axis=1) / extent[n:]
    return float(peaks[np.isinf(trials.linearised.room[n:])].max(initial=0.0))
