"""What a plant suggests before anything is solved, and which settings the spec allows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.sector.proposals import Guess
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.trials import FARTHEST, Trials

SLOWEST = 1e-4  # of the natural rate: slower designs are not looked for
_FASTEST = 100.0  # times the natural rate


def allowed(trials: Trials, setting: Setting) -> Setting:
    """The nearest setting that respects the spec's demands and the constraints."""
    family, hull = trials.family, trials.linearised
    demands, natural = family.demands, family.natural_rate
    least = 1.03 * demands.rate if demands.rate else SLOWEST * natural
    most = least if demands.rate else natural
    if trials.is_disturbed(setting.is_global):
        most = _FASTEST * first_rate(trials, setting.is_global)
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


def first_rate(trials: Trials, is_global: bool) -> float:
    """A band is narrowest at a rate near the plant's own, however fast that is."""
    family = trials.family
    if family.group.discrete or not trials.is_disturbed(is_global):
        return family.natural_rate
    fastest = 0.2 / family.group.sample_time if family.group.sample_time else np.inf
    return max(family.natural_rate, min(family.speed / 4, fastest))


def likely_spends(trials: Trials, guess: Guess) -> list[float]:
    """Rates worth spending on the links: their size in the norm of V, and others around it."""
    hull, coupling = trials.linearised, trials.family.coupling
    if not hull.is_coupled:
        return [0.0]
    load = (hull.like @ guess.Xi @ hull.like.mT).sum(0)
    if coupling.promise is not None:
        read = np.ix_(coupling.read, coupling.read)
        load = load + hull.promised * _largest_ratio(guess.Xi[read], coupling.promise[read])
    size = np.sqrt(_largest_ratio(load, guess.Xi))
    fastest = 0.5 if trials.family.group.discrete else np.inf
    size = min(size, fastest)
    # A push that must pass an integrator before a neighbour sees it is best met at a lower rate.
    slower = np.sqrt(size * min(size / 9, trials.family.natural_rate))
    spectral = np.linalg.norm(np.abs(np.linalg.eigvals(hull.like)).max(1, initial=0.0))
    spends = [size, slower, size / 30, 3 * size]
    spends += [spectral] * bool(size / 30 < spectral < 0.9 * size)
    return list(dict.fromkeys(float(min(each, fastest)) for each in spends))


def guesses(trials: Trials, setting: Setting) -> Iterator[Guess]:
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


def _largest_ratio(matrix: Floats, metric: Floats) -> float:
    inverse = np.linalg.inv(np.linalg.cholesky(metric))
    return float(np.linalg.eigvalsh(inverse @ matrix @ inverse.T)[-1])
