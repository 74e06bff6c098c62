"""Posing and solving the programs of one setting."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.sector import merit, objective
from ddgas.synthesis.sector.family import Family
from ddgas.synthesis.sector.hull import Hull
from ddgas.synthesis.sector.program import SectorProgram, Solution
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.trials import FARTHEST, INSIDE, Trials
from ddgas.synthesis.sector.units import Units

_HOLD_ROUNDS = 3
_HELD_BANDWIDTH = 1.2  # over the sample time; Wirtinger's inequality allows up to pi / 2


@dataclass(frozen=True, eq=False)
class Guess:
    """What a solution is expected to look like. It sets the units, and centres a hold's LMI."""

    Xi: Floats
    gain: Floats | None = None

    @classmethod
    def of(cls, solution: Solution) -> "Guess":
        """That the next solution is like this one."""
        return cls(solution.Xi, solution.design.gains[0])


def proposals(trials: Trials, setting: Setting, guess: Guess) -> Iterator[Solution]:
    """Solutions at a setting, each solved for only if the one before is not taken."""
    group = trials.family.group
    if trials.family.demands.no_feedback:
        zero = np.zeros((len(group.inputs), len(group.states)))
        return _in_better_units(trials, setting, Guess(guess.Xi, zero), fixed=True)
    if group.is_held:
        return _around_a_gain(trials, setting, guess)
    return _in_better_units(trials, setting, guess, fixed=False)


def _in_better_units(
    trials: Trials, setting: Setting, guess: Guess, fixed: bool
) -> Iterator[Solution]:
    """A solution; then, if it was far from the guess, another in the units that it suggests."""
    if first := _solve(trials, setting, guess, fixed):
        yield first
        ratios = np.abs(np.linalg.eigvals(np.linalg.solve(guess.Xi, first.Xi)))
        is_far = ratios.max() > 10 * ratios.min() or not 0.01 < ratios.mean() < 100
        if is_far and (second := _solve(trials, setting, Guess.of(first), fixed)):
            yield second


def _around_a_gain(trials: Trials, setting: Setting, guess: Guess) -> Iterator[Solution]:
    """A hold's LMI is exact only at the guessed gain, so each new gain is proved anew.

    Where the guess leads nowhere, or there is none, the descriptor form supplies a gain.
    """
    start, descriptor = guess, guess.gain is None
    for _ in range(_HOLD_ROUNDS):
        if proposal := _solve(trials, setting, start, fixed=False):
            yield from [proposal] * (start.gain is not None)
            if exact := _solve(trials, setting, Guess.of(proposal), fixed=True):
                yield exact
        if not descriptor:
            start, descriptor = Guess(guess.Xi), True
        elif proposal:
            start = Guess.of(proposal)
        else:
            return


def _solve(trials: Trials, setting: Setting, guess: Guess, fixed: bool) -> Solution | None:
    """A solution within `max_gain`. No LMI states that cap exactly, so two are tried."""
    free = _solve_once(trials, setting, guess, fixed)
    if free is None or fixed or free.design.gain_norms[0] <= _cap(trials):
        return free
    nearby = Guess(free.Xi, guess.gain)
    return _solve_once(trials, setting, nearby, fixed, objective.cap_gain_nearby) or _solve_once(
        trials, setting, nearby, fixed, objective.cap_gain
    )


def _cap(trials: Trials) -> float:
    weakest = trials.family.input_scale[trials.rows].min(initial=np.inf)
    return 0.999 * (trials.family.demands.max_gain or np.inf) * float(weakest)


def _solve_once(
    trials: Trials,
    setting: Setting,
    guess: Guess,
    fixed: bool,
    cap_gain: Callable[[objective.Variables, float], None] | None = None,
) -> Solution | None:
    family, hull, n = trials.family, trials.hull(setting), trials.family.n
    ball = trials.ball(setting)
    try:
        root = np.linalg.cholesky(guess.Xi)
        if not trials.is_disturbed(setting.is_global):  # Xi is then scaled to just hold the ball
            root = root * np.linalg.norm(np.linalg.solve(root, np.diag(ball)), 2)
        units = _units(family, hull, setting, root)
    except np.linalg.LinAlgError:
        return None
    program = SectorProgram(family, hull, setting, units, guess.gain, fixed)
    if cap_gain:
        cap_gain(program.variables, _cap(trials))
    sizes = units.signal_sizes.copy()
    if guess.gain is not None:
        sizes[n:] = np.linalg.norm(guess.gain @ root, axis=1)
    if trials.is_disturbed(setting.is_global):
        _aim_at_band(trials, program, sizes)
    else:
        _aim_at_region(trials, program, sizes)
    return program.solve(trials.solver)


def _aim_at_band(trials: Trials, program: SectorProgram, sizes: Floats) -> None:
    """`sizes` (states + inputs,) are the signals' expected sizes where V <= 1."""
    family, setting, group = trials.family, program.setting, trials.family.group
    program.uncertainty.add_disturbance(setting.rate / program.units.speed)
    bounds = trials.bounds(setting) / setting.headroom
    bounds = bounds * max(1.0, (sizes / bounds).max() / 3)  # a band far outside comes in by steps
    extent = family.logged.extent[: family.n]
    objective.narrow_band(program.variables, bounds, extent, len(group.measured))
    if group.inputs and not group.discrete and program.gain is None:
        fastest = _HELD_BANDWIDTH / group.sample_time if group.sample_time else np.inf
        wanted = setting.bandwidth * (setting.kappa + family.speed)
        program.limit_bandwidth(min(wanted, fastest))


def _aim_at_region(trials: Trials, program: SectorProgram, sizes: Floats) -> None:
    """A global design's region is everything, so it keeps the input on the logs small."""
    setting, units, n = program.setting, program.units, trials.family.n
    bounds, extent, least = trials.bounds(setting), trials.family.logged.extent, 0.0
    usual = np.maximum(sizes[n:], 0.01 * units.inputs)
    if setting.is_global:
        bounds[n:], least, usual = extent[n:], merit.GENTLE, usual * np.inf
    else:
        bounds[:n] = np.minimum(bounds[:n], FARTHEST * INSIDE * extent[:n])
    if program.hull.inclusion.disturbance.any():
        program.uncertainty.reserve = 0.1 * setting.rate / units.speed
    bounds = bounds * max(least, (sizes / bounds).max())
    objective.widen_region(program.variables, bounds, trials.ball(setting), usual)


def _units(family: Family, hull: Hull, setting: Setting, root: Floats) -> Units:
    """Units for a Xi near root @ root', in which kappa, the uncertainty and B are near 1."""
    n, slopes = family.n, hull.inclusion.slopes
    plain = Units(root, np.ones(len(family.group.inputs)), 1.0)
    doubt = slopes.rad[0, :, :n] * np.outer(plain.costate_sizes, plain.signal_sizes[:n])
    speed = 1.0 if family.group.discrete else setting.kappa + doubt.max() + family.speed / 100
    effect = np.linalg.norm(plain.dynamics(slopes.mid[0])[:, n:], axis=0)
    wanted = setting.kappa + doubt.max() + family.speed
    inputs = np.where(effect > 0, wanted / (effect + 1e-300), family.logged.extent[n:])
    return Units(root, inputs, speed)
