"""Finding a setting that works, and then a better one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.sector.candidate import FARTHEST, Candidate, Guess, Trials
from ddgas.synthesis.sector.setting import Setting

_SLOWEST = 1e-4  # of the natural rate: slower designs are not looked for
_SPARE = 1.5  # a box is drawn in to this many times what the level set reaches
_FINEST_STEP = 0.03
_SHARES = (0.6, 0.2, 1e-2, 1e-4)
# Factors on the rate and on the box, from comfortable to barely stable.
_EASES = ((1.0, 1.0), (1 / 4, 1 / 8), (1 / 128, 1e-3), (_SLOWEST, 1e-5))
_MAIN_MOVES = 3  # the other directions are dropped once they make no difference
_FASTEST = 100.0  # times the natural rate
_STALLED = 0.01  # a round of the search that gains less merit than this is the last


def first_design(trials: Trials) -> Candidate | None:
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
    for share in _SHARES if trials.linearised.is_coupled else ():
        if partial := _first(trials, replace(forms[-1], share=share), guess):
            return _most_coupling(trials, partial)
    return None


def improve(trials: Trials, best: Candidate, budget: int) -> Candidate:
    """Rosenbrock's direct search, on the logarithms of the setting, for at most `budget` tries."""
    if budget > 8 and (again := trials.attempt(_tightened(trials, best), best.guess)):
        best = max(best, again, key=lambda each: each.merit)
    directions = _directions(trials, best.setting)
    steps, tried = np.full(len(directions), 0.7), 1
    merits = [-np.inf, -np.inf, best.merit]
    while tried < budget and merits[-1] > merits[-3] + _STALLED:
        for index in np.flatnonzero(np.abs(steps) > _FINEST_STEP):
            while tried < budget:
                start = _tightened(trials, best)
                setting = _moved(trials, start, steps[index] * directions[index])
                moved = (
                    np.abs(np.nan_to_num(_logarithms(setting) - _logarithms(start))).max() > 1e-3
                )
                tried += bool(moved)
                found = trials.attempt(setting, best.guess) if moved else None
                if found is None or found.merit < best.merit + 2e-3:
                    is_flat = found is not None and found.merit > best.merit - 2e-3
                    steps[index] *= 0.0 if is_flat and index >= _MAIN_MOVES else -0.6
                    break
                best, steps[index] = found, np.clip(1.7 * steps[index], -3, 3)
        merits.append(best.merit)
    return best


def adapt(trials: Trials, start: Candidate) -> Candidate | None:
    """A design at the setting that suited similar members, or at one that is a little easier."""
    setting = start.setting
    for ease in (1.0, 0.85, 0.5):
        box = (
            np.where(trials.family.nonlinear & (not trials.is_disturbed()), ease, 1.0) * setting.box
        )
        spend = setting.spend or _spends(trials, start.guess)[0]
        easier = allowed(
            trials, replace(setting, rate=ease**2 * setting.rate, spend=spend, box=box, share=1.0)
        )
        if found := trials.attempt(easier, start.guess):
            return found
    return None


def allowed(trials: Trials, setting: Setting) -> Setting:
    """The nearest setting that respects the spec's demands and the constraints."""
    family, hull = trials.family, trials.linearised
    demands, natural = family.demands, family.natural_rate
    least = 1.03 * demands.rate if demands.rate else _SLOWEST * natural
    most = least if demands.rate else natural
    if trials.is_disturbed(setting.is_global):
        most = _FASTEST * _first_rate(trials, setting.is_global)
    rate, spend = (
        float(np.clip(setting.rate, least, max(least, most))),
        setting.spend * hull.is_coupled,
    )
    if demands.kappa is not None:
        spend = min(spend, 0.98 * (demands.kappa - (demands.rate or 0.0)))
        rate = demands.kappa - spend
    box = np.where(np.isfinite(setting.box), np.minimum(setting.box, hull.room), np.inf)
    box[: family.n] = np.where(
        np.isfinite(box), np.minimum(box, FARTHEST * family.logged.extent), box
    )[: family.n]
    return replace(setting, rate=rate, spend=spend, box=box, headroom=max(1.03, setting.headroom))


def _forms(trials: Trials) -> Iterator[Setting]:
    """A starting setting for each form of proof that could serve."""
    family, room = trials.family, trials.linearised.room
    extent = family.logged.extent
    for cancels in (False, True)[: 1 + family.may_cancel]:
        everywhere = Setting(
            _first_rate(trials, True), 0.0, np.full(len(extent), np.inf), True, cancels
        )
        if np.isinf(room).all() and trials.hull(everywhere).is_finite:
            yield everywhere
    if family.nonlinear.any() or np.isfinite(room).any():
        # With no limit on an input, a bound of the search's own keeps the gain in check.
        free = np.isinf(room) & (np.arange(len(room)) >= family.n) & (not trials.is_disturbed())
        for cancels in (False, True)[: 1 + family.may_cancel]:
            yield Setting(
                _first_rate(trials, False),
                0.0,
                np.where(family.nonlinear | free, extent, np.inf),
                False,
                cancels,
            )


def _first_rate(trials: Trials, is_global: bool) -> float:
    """A band is narrowest at a rate near the plant's own, however fast that is."""
    family = trials.family
    if family.group.discrete or not trials.is_disturbed(is_global):
        return family.natural_rate
    fastest = 0.2 / family.group.sample_time if family.group.sample_time else np.inf
    return max(family.natural_rate, min(family.speed / 4, fastest))


def _stabilised(trials: Trials) -> Guess | None:
    """The shape of a design for the linearised plant with no coupling, if there is any."""
    family = trials.family
    free_gain = replace(family.demands, max_gain=None)  # cancellation may yet meet the cap
    linear = replace(trials, family=replace(family, demands=free_gain, is_linearised=True))
    if _has_stuck_mode(linear):
        return None
    free = np.full(len(family.logged.extent), np.inf)
    for slower in (1.0, 1 / 32, _SLOWEST):
        rate = slower * _first_rate(trials, True)
        setting = allowed(linear, Setting(rate, 1e-3 * rate, free, is_global=True, share=0.0))
        for guess in _guesses(linear, setting):
            if found := linear.attempt(setting, guess):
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
    spends = [form.share * each for each in _spends(trials, guess)]

    def at(ease: tuple[float, float], spend: float) -> Candidate | None:
        setting = replace(form, rate=ease[0] * form.rate, spend=spend, box=ease[1] * form.box)
        return trials.attempt(allowed(trials, setting), guess)

    if form.share == 1 and (found := at(_EASES[0], spends[0])):
        return found
    if form.share == 1 and trials.is_disturbed(form.is_global):  # a slow design has a huge band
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
        if better := trials.attempt(allowed(trials, setting), found.guess):
            found = better
        else:
            high = share
    return found


def _spends(trials: Trials, guess: Guess) -> list[float]:
    """Rates worth spending on the links: their size in the norm of V, and others around it."""
    hull, coupling = trials.linearised, trials.family.coupling
    if not hull.is_coupled:
        return [0.0]
    load = (hull.like @ guess.Xi @ hull.like.mT).sum(0)
    if coupling.promise is not None:
        read = np.ix_(coupling.read, coupling.read)
        load = load + hull.promised * _largest_ratio(guess.Xi[read], coupling.promise[read])
    size = np.sqrt(_largest_ratio(load, guess.Xi))
    # A push that must pass an integrator before a neighbour sees it is best met at a lower rate.
    slower = np.sqrt(size * min(size / 9, trials.family.natural_rate))
    spectral = np.linalg.norm(np.abs(np.linalg.eigvals(hull.like)).max(1, initial=0.0))
    spends = [size, slower, size / 30, 3 * size]
    spends += [spectral] * bool(size / 30 < spectral < 0.9 * size)
    return [float(min(each, 0.5) if trials.family.group.discrete else each) for each in spends]


def _largest_ratio(matrix: Floats, metric: Floats) -> float:
    inverse = np.linalg.inv(np.linalg.cholesky(metric))
    return float(np.linalg.eigvalsh(inverse @ matrix @ inverse.T)[-1])


def _guesses(trials: Trials, setting: Setting) -> Iterator[Guess]:
    """Shapes for Xi: that of the logged states, and that of a linear-quadratic regulator."""
    from scipy.linalg import solve_continuous_are, solve_discrete_are

    family, hull = trials.family, trials.linearised
    n, extent, discrete = family.n, family.logged.extent, family.group.discrete
    logged = np.outer(extent[:n], extent[:n]) * (
        family.logged.correlation if family.group.history > 1 else np.eye(n)
    )

    def scaled(Xi: Floats) -> Guess:
        """Under a disturbance, Xi is as large as the band."""
        push = np.diag(hull.inclusion.disturbance[0] ** 2) / setting.rate**2
        return Guess(Xi * (_largest_ratio(push, Xi) if trials.is_disturbed(True) else 1.0))

    yield scaled(logged)
    root = np.linalg.cholesky(logged)
    A = np.linalg.solve(root, hull.inclusion.slopes.mid[0, :, :n] @ root)
    B = np.linalg.solve(root, hull.inclusion.slopes.mid[0, :, n:])
    B = np.hstack([B / (np.linalg.norm(B, axis=0) + 1e-300), np.zeros((n, 1))])
    A = A / np.sqrt(1 - min(setting.kappa, 0.9)) if discrete else A + setting.kappa / 2 * np.eye(n)
    try:
        P = (solve_discrete_are if discrete else solve_continuous_are)(
            A, B, np.eye(n), np.eye(B.shape[1])
        )
        yield scaled(root @ np.linalg.inv(P) @ root.T)
    except (np.linalg.LinAlgError, ValueError):
        return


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
