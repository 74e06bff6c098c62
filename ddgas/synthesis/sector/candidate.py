"""Trying one setting on some members, and scoring the result."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.synthesis.sector import merit, objective
from ddgas.synthesis.sector.family import NEAR, Family
from ddgas.synthesis.sector.hull import Hull, hull_of
from ddgas.synthesis.sector.program import SectorProgram, Solution
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.units import Units
from ddgas.synthesis.solvers import Solver
from ddgas.verification.matrices import is_positive_definite
from ddgas.verification.sector.local import margin

FARTHEST = 1e3  # times the logged extents: a region is not widened past this
_INSIDE = 0.995  # of each constraint, so that rounding cannot cross it
_UNEVEN = 100.0  # a state logged this much larger than another has its share of the region raised
_HOLD_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Guess:
    """What a solution is expected to look like. It sets the units, and centres a hold's LMI."""

    Xi: Floats
    gain: Floats | None = None

    @classmethod
    def of(cls, solution: Solution) -> "Guess":
        """That the next solution is like this one."""
        return cls(solution.Xi, solution.design.gains[0])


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


@dataclass(frozen=True, eq=False)
class Trials:
    """Some members of a family, which are to share one design."""

    family: Family
    rows: Ints
    solver: Solver
    _hulls: dict[tuple[bytes, bool], Hull] = field(default_factory=dict, init=False)

    def hull(self, setting: Setting) -> Hull:
        """The members' hull on the setting's box."""
        family = self.family
        box = np.where(family.nonlinear & (not setting.is_global), setting.box, np.inf)
        if family.is_linearised:
            box = np.where(family.nonlinear, NEAR * family.logged.extent, np.inf)
        if setting.cancels and not setting.is_global:
            box = np.where(np.isfinite(box), box, family.logged.extent)
        key = (box.tobytes(), setting.cancels)
        if key not in self._hulls:
            self._hulls[key] = hull_of(family, self.rows, box, setting.cancels)
        return self._hulls[key]

    @cached_property
    def linearised(self) -> Hull:
        """The hull at the operating point."""
        return self.hull(Setting(1.0, 0.0, NEAR * self.family.logged.extent))

    def is_disturbed(self, is_global: bool = False) -> bool:
        """Whether the design is for a narrow band. If that is tiny, the region comes first."""
        family = self.family
        push = self.linearised.inclusion.disturbance[0] / family.logged.extent[: family.n]
        return bool(push.max() > (1e-7 if is_global else merit.NARROW) * family.natural_rate)

    def ball(self, setting: Setting) -> Floats:
        """The half-axes of the ellipsoid whose multiples the level set should hold."""
        extent = self.family.logged.extent[: self.family.n]
        return extent if setting.is_global else np.maximum(extent.min(), extent / _UNEVEN)

    def attempt(self, setting: Setting, guess: Guess) -> Candidate | None:
        """The best design at this setting, if one is found and its inequality is proved."""
        hull, group = self.hull(setting), self.family.group
        if not hull.is_finite or (group.discrete and setting.kappa >= 1):
            return None
        if self.family.demands.no_feedback:
            guess = Guess(guess.Xi, np.zeros((len(group.inputs), self.family.n)))
            proposals = self._in_better_units(setting, guess, fixed=True)
        elif group.is_held:
            proposals = self._around_a_gain(setting, guess)
        else:
            proposals = self._in_better_units(setting, guess, fixed=False)
        proved = (solution for solution in proposals if _is_proved(solution, hull))
        return next((self._scored(setting, solution) for solution in proved), None)

    def _in_better_units(self, setting: Setting, guess: Guess, fixed: bool) -> Iterator[Solution]:
        """A solution; then, if it was far from the guess, another in the units that it suggests."""
        if first := self._solve(setting, guess, fixed):
            yield first
            ratios = np.abs(np.linalg.eigvals(np.linalg.solve(guess.Xi, first.Xi)))
            is_far = ratios.max() > 10 * ratios.min() or not 0.01 < ratios.mean() < 100
            if is_far and (second := self._solve(setting, Guess.of(first), fixed)):
                yield second

    def _around_a_gain(self, setting: Setting, guess: Guess) -> Iterator[Solution]:
        """A hold's LMI is exact only at the guessed gain, so each new gain is proved anew."""
        for _ in range(_HOLD_ROUNDS + (guess.gain is None)):
            if (proposal := self._solve(setting, guess, fixed=False)) is None:
                if guess.gain is None:
                    return
                guess = Guess(guess.Xi)
                continue
            yield from [proposal] * (guess.gain is not None)
            guess = Guess.of(proposal)
            if exact := self._solve(setting, guess, fixed=True):
                yield exact

    def _bounds(self, setting: Setting) -> Floats:
        return _INSIDE * np.minimum(self.hull(setting).room, setting.box)

    def _solve(self, setting: Setting, guess: Guess, fixed: bool) -> Solution | None:
        family, hull, n = self.family, self.hull(setting), self.family.n
        ball, bounds, extent = self.ball(setting), self._bounds(setting), family.logged.extent
        try:
            root = np.linalg.cholesky(guess.Xi)
            if not self.is_disturbed(setting.is_global):  # Xi is then scaled to just hold the ball
                root = root * np.linalg.norm(np.linalg.solve(root, np.diag(ball)), 2)
            units = _units(family, hull, setting, root)
        except np.linalg.LinAlgError:
            return None
        program = SectorProgram(family, hull, setting, units, guess.gain, fixed)
        parts = (program.problem, program.Xi, program.Y, units)
        if self.is_disturbed(setting.is_global):
            program.uncertainty.add_disturbance(setting.rate / units.speed)
            outputs = len(family.group.measured)
            objective.narrow_band(*parts, bounds / setting.headroom, extent[:n], outputs)
            if not (family.group.discrete or fixed) and family.group.inputs:
                program.limit_bandwidth(setting.bandwidth * (setting.kappa + family.speed))
            return program.solve(self.solver)
        if hull.inclusion.disturbance.any():
            program.uncertainty.reserve = 0.1 * setting.rate / units.speed
        sizes = units.signal_sizes.copy()
        if guess.gain is not None:
            sizes[n:] = np.linalg.norm(guess.gain @ root, axis=1)
        usual = np.maximum(sizes[n:], 0.01 * units.inputs) * (np.inf if setting.is_global else 1)
        if setting.is_global:  # the region is everything, so keep the input on the logs small
            bounds[n:], least = extent[n:], merit.GENTLE
        else:
            bounds, least = np.minimum(bounds, FARTHEST * _INSIDE * extent * _states(family)), 0.0
        objective.widen_region(*parts, bounds * max(least, (sizes / bounds).max()), ball, usual)
        return program.solve(self.solver)

    def _scored(self, setting: Setting, solution: Solution) -> Candidate:
        family, design, n = self.family, solution.design, self.family.n
        extent, bounds = family.logged.extent, self._bounds(setting)
        bounds[:n] = np.minimum(bounds[:n], FARTHEST * extent[:n])
        width = float((bounds / (solution.extents + 1e-300)).min())
        band = 1.02 * np.sqrt(design.disturbance_cost[0] / setting.rate) + 1e-300
        if setting.is_global:
            width = max(width, 2 * band)
        rate, peak = setting.rate / family.natural_rate, self._peak(setting, design.gains[0])
        if self.is_disturbed(setting.is_global):
            unit = float(np.linalg.norm((solution.extents / extent)[: len(family.group.measured)]))
            region = np.inf if setting.is_global else width * unit
            score = merit.of_band(band * unit, region, 0.0 if family.group.discrete else peak)
        elif setting.is_global:
            score = merit.of_global(rate, peak)
        else:
            ball = self.ball(setting)
            size = width / np.sqrt(np.linalg.eigvalsh(design.P[0] * np.outer(ball, ball))[-1])
            logged = np.linalg.norm(extent[:n] / ball)
            score = merit.of_region(size / logged, rate, peak) + merit.of_fit(band, width)
        return Candidate(setting, solution, width**2, score, bool(width > band))

    def _peak(self, setting: Setting, K: Floats) -> float:
        """Roughly the largest unlimited input at the logged states, as a share of the logged."""
        extent, n = self.family.logged.extent, self.family.n
        if setting.cancels:
            K = K + self._cancelling_slopes
        peaks = np.linalg.norm(K * extent[:n], axis=1) / extent[n:]
        return float(peaks[np.isinf(self.linearised.room[n:])].max(initial=0.0))

    @cached_property
    def _cancelling_slopes(self) -> Floats:
        return self.family.cancelling_slopes(int(self.rows[0]))


def _states(family: Family) -> Floats:
    """1 for each state, and infinity for each input."""
    return np.where(np.arange(len(family.logged.extent)) < family.n, 1.0, np.inf)


def _is_proved(solution: Solution, hull: Hull) -> bool:
    design = solution.design
    scales = [design.entry_scale, design.ellipsoid_scale, design.disturbance_scale]
    positive = all((each > 0).all() for each in scales) and np.linalg.eigvalsh(design.Pi).min() > 0
    return bool(positive and is_positive_definite(margin(design, hull.inclusion))[0])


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
