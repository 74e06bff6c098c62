"""Finding some setting that works."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.synthesis.sector.candidate import Candidate, attempt
from ddgas.synthesis.sector.estimates import SLOWEST, allowed, first_rate, guesses, likely_spends
from ddgas.synthesis.sector.proposals import Guess
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.trials import Trials

_SHARES = (0.6, 0.2, 1e-2, 1e-4)
# Factors on the rate and on the box, from comfortable to barely stable.
_EASES = ((1.0, 1.0), (1 / 4, 1 / 8), (1 / 128, 1e-3), (SLOWEST, 1e-5))


def first_design(trials: Trials, whole_coupling: bool = False) -> Candidate | None:
    """Some design: global before regional, and for all of the coupling before a share of it."""
    if (guess := _stabilised(trials)) is None:
        return None
    forms = list(_forms(trials))
    for is_global in (True, False):
        found = [_first(trials, form, guess) for form in forms if form.is_global == is_global]
        if any(found):
            # A linear law is simpler to deploy, so cancellation has to pay.
            return max(
                filter(None, found), key=lambda each: each.merit - 0.2 * each.setting.cancels
            )
    for share in _SHARES if trials.linearised.is_coupled and not whole_coupling else ():
        if partial := _first(trials, replace(forms[-1], share=share), guess):
            return _most_coupling(trials, partial)
    return None


def adapt(trials: Trials, start: Candidate) -> Candidate | None:
    """A design at the setting that suited similar members, or at one that is a little easier."""
    setting = start.setting
    for ease in (1.0, 0.85, 0.5):
        box = (
            np.where(trials.family.nonlinear & (not trials.is_disturbed()), ease, 1.0) * setting.box
        )
        spend = setting.spend or likely_spends(trials, start.guess)[0]
        easier = allowed(
            trials, replace(setting, rate=ease**2 * setting.rate, spend=spend, box=box, share=1.0)
        )
        if found := attempt(trials, easier, start.guess):
            return found
    return None


def _forms(trials: Trials) -> Iterator[Setting]:
    """A starting setting for each form of proof that could serve."""
    family, room = trials.family, trials.linearised.room
    extent = family.logged.extent
    for cancels in (False, True)[: 1 + family.may_cancel]:
        everywhere = Setting(
            first_rate(trials, True), 0.0, np.full(len(extent), np.inf), True, cancels
        )
        if np.isinf(room).all() and trials.hull(everywhere).is_finite:
            yield everywhere
    if family.nonlinear.any() or np.isfinite(room).any():
        # With no limit on an input, a bound of the search's own keeps the gain in check.
        free = np.isinf(room) & (np.arange(len(room)) >= family.n) & (not trials.is_disturbed())
        for cancels in (False, True)[: 1 + family.may_cancel]:
            yield Setting(
                first_rate(trials, False),
                0.0,
                np.where(family.nonlinear | free, extent, np.inf),
                False,
                cancels,
            )


def _stabilised(trials: Trials) -> Guess | None:
    """The shape of a design for the linearised plant with no coupling, if there is any."""
    family = trials.family
    free_gain = replace(family.demands, max_gain=None)  # cancellation may yet meet the cap
    linear = replace(trials, family=replace(family, demands=free_gain, is_linearised=True))
    if _has_stuck_mode(linear):
        return None
    free = np.full(len(family.logged.extent), np.inf)
    for slower in (1.0, 1 / 32, SLOWEST):
        rate = slower * first_rate(trials, True)
        setting = allowed(linear, Setting(rate, 1e-3 * rate, free, is_global=True, share=0.0))
        for guess in guesses(linear, setting):
            if found := attempt(linear, setting, guess):
                return found.guess
        if family.demands.rate or family.demands.kappa:  # the rate is then not ours to lower
            break
    return None


def _has_stuck_mode(trials: Trials) -> bool:
    """Whether the middle plant has an unstable mode that feedback cannot move (Hautus's test)."""
    family, extent = trials.family, trials.family.logged.extent
    n, discrete = family.n, family.group.discrete
    A, B = np.split(
        np.nan_to_num(trials.linearised.inclusion.slopes.mid[0]) * extent / extent[:n, None], [n], 1
    )
    B = B / (np.linalg.norm(B, axis=0) + 1e-300) * (not family.demands.no_feedback)
    size = np.linalg.norm(A, 2) + 1e-300
    return any(
        np.linalg.svd(np.hstack([(A - mode * np.eye(n)) / size, B]), compute_uv=False)[-1] < 1e-10
        for mode in np.linalg.eigvals(A)
        if (abs(mode) >= 1 if discrete else mode.real >= 0)
    )


def _first(trials: Trials, form: Setting, guess: Guess) -> Candidate | None:
    """A setting that works: a comfortable one, or else the best of some that are barely stable."""
    spends = [form.share * each for each in likely_spends(trials, guess)]

    def at(ease: tuple[float, float], spend: float) -> Candidate | None:
        setting = replace(form, rate=ease[0] * form.rate, spend=spend, box=ease[1] * form.box)
        return attempt(trials, allowed(trials, setting), guess)

    if form.share == 1 and (found := at(_EASES[0], spends[0])):
        return found
    if form.share == 1 and trials.family.group.is_disturbed:  # a slow design has a huge band
        for spend in spends[:2]:
            if found := at(_EASES[1], spend):
                return found
    for spend in spends[: None if form.share == 1 else 2]:
        if found := at(_EASES[2], spend):
            return (form.share == 1 and at(_EASES[1], spend)) or found
    return at(_EASES[3], spends[0]) if form.share == 1 else None


def _most_coupling(trials: Trials, found: Candidate) -> Candidate:
    """A design for nearly the largest share of the coupling that can be withstood."""
    high = min([share for share in (1.0, *_SHARES) if share > found.setting.share], default=0.0)
    while high > 1.04 * (low := found.setting.share):
        share = float(np.sqrt(low * high))
        setting = replace(found.setting, share=share, spend=found.setting.spend * share / low)
        if better := attempt(trials, allowed(trials, setting), found.guess):
            found = better
        else:
            high = share
    return found
