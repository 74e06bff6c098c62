"""Improving a setting that works."""

from dataclasses import replace

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.sector.candidate import Candidate, attempt
from ddgas.synthesis.sector.estimates import allowed
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.trials import Trials

_SPARE = 1.5  # a box is drawn in to this many times what the level set reaches
_FINEST_STEP = 0.03
_MAIN_MOVES = 3  # the other directions are dropped once they make no difference
_STALLED = 0.01  # a round of the search that gains less merit than this is the last


def improve(
    trials: Trials, best: Candidate, budget: int, until_it_holds: bool = False
) -> Candidate:
    """Rosenbrock's direct search, on the logarithms of the setting, for at most `budget` tries.

    With `until_it_holds`, it stops at the first design whose region holds its band.
    """
    if budget > 8 and (again := attempt(trials, _tightened(trials, best), best.guess)):
        best = max(best, again, key=lambda each: each.merit)
    directions = _directions(trials, best.setting)
    steps, tried = np.full(len(directions), 0.7), 1
    merits = [-np.inf, -np.inf, best.merit]
    while tried < budget and merits[-1] > merits[-3] + _STALLED:
        for index in np.flatnonzero(np.abs(steps) > _FINEST_STEP):
            while tried < budget:
                if until_it_holds and best.holds_band:
                    return best
                start = _tightened(trials, best)
                setting = _moved(trials, start, steps[index] * directions[index])
                moved = (
                    np.abs(np.nan_to_num(_logarithms(setting) - _logarithms(start))).max() > 1e-3
                )
                tried += bool(moved)
                found = attempt(trials, setting, best.guess) if moved else None
                if found is None or found.merit < best.merit + 2e-3:
                    is_flat = found is not None and found.merit > best.merit - 2e-3
                    steps[index] *= 0.0 if is_flat and index >= _MAIN_MOVES else -0.6
                    break
                best, steps[index] = found, np.clip(1.7 * steps[index], -3, 3)
        merits.append(best.merit)
    return best


def _logarithms(setting: Setting) -> Floats:
    return np.log([setting.rate, setting.spend, setting.bandwidth, setting.headroom, *setting.box])


def _moved(trials: Trials, setting: Setting, step: Floats) -> Setting:
    rate, spend, bandwidth, headroom, *box = np.exp(_logarithms(setting) + step).tolist()
    moved = replace(
        setting, rate=rate, spend=spend, bandwidth=bandwidth, headroom=headroom, box=np.array(box)
    )
    return allowed(trials, moved)


def _tightened(trials: Trials, found: Candidate) -> Setting:
    """The setting with its box drawn in to the level set, where that narrows the slopes."""
    reached = _SPARE * found.solution.extents * np.sqrt(found.level)
    if not found.holds_band:
        return found.setting
    box = found.setting.box
    narrower = np.isfinite(box) & trials.family.nonlinear
    return replace(found.setting, box=np.where(narrower, np.clip(reached, box / 4, box), box))


def _directions(trials: Trials, setting: Setting) -> list[Floats]:
    """The moves to try, in the order of `_logarithms`."""
    family, searched = trials.family, np.flatnonzero(np.isfinite(setting.box))
    rate, spend, bandwidth, headroom, *signals = np.eye(4 + len(setting.box))
    whole = np.sum([signals[k] for k in searched] or [0 * rate], axis=0)
    moves = [whole, -rate, spend * trials.linearised.is_coupled]
    if trials.is_disturbed(setting.is_global):
        moves += [bandwidth * (not family.group.discrete), headroom * (not setting.is_global)]
    if len(searched):
        moves += [whole / 3 - rate]
    if len(searched) > 1:
        moves += [signals[k] for k in searched] + [whole / 3 - signals[k] for k in searched]
    return [move for move in moves if move.any()]
