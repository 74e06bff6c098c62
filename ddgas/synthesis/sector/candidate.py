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
_HELD_BANDWIDTH = 1.2  # over the sample time; Wirtinger's inequality allows up to pi / 2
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
        ball = self.ball(setting)
        try:
            root = np.linalg.cholesky(guess.Xi)
            if not self.is_disturbed(setting.is_global):  # Xi is then scaled to just hold the ball
                root = root * np.linalg.norm(np.linalg.solve(root, np.diag(ball)), 2)
            units = _units(family, hull, setting, root)
        except np.linalg.LinAlgError:
            return None
        program = SectorProgram(family, hull, setting, units, guess.gain, fixed)
        sizes = units.signal_sizes.copy()
        if guess.gain is not None:
            sizes[n:] = np.linalg.norm(guess.gain @ root, axis=1)
        if self.is_disturbed(setting.is_global):
            self._aim_at_band(program, sizes)
        else:
            self._aim_at_region(program, sizes)
        return program.solve(self.solver)

    def _aim_at_band(self, program: SectorProgram, sizes: Floats) -> None:
        """`sizes` (states + inputs,) are the signals' expected sizes where V <= 1."""
        family, setting, group = self.family, program.setting, self.family.group
        program.uncertainty.add_disturbance(setting.rate / program.units.speed)
        bounds = self._bounds(setting) / setting.headroom
        bounds = bounds * max(
            1.0, (sizes / bounds).max() / 3
        )  # a band far outside comes in by steps
        extent = family.logged.extent[: family.n]
        objective.narrow_band(program.variables, bounds, extent, len(group.measured))
        if group.inputs and not group.discrete and program.gain is None:
            fastest = _HELD_BANDWIDTH / group.sample_time if group.sample_time else np.inf
            wanted = setting.bandwidth * (setting.kappa + family.speed)
            program.limit_bandwidth(min(wanted, fastest))

    def _aim_at_region(self, program: SectorProgram, sizes: Floats) -> None:
        """A global design's region is everything, so it keeps the input on the logs small."""
        setting, units, n = program.setting, program.units, self.family.n
        bounds, extent, least = self._bounds(setting), self.family.logged.extent, 0.0
        usual = np.maximum(sizes[n:], 0.01 * units.inputs)
        if setting.is_global:
            bounds[n:], least, usual = extent[n:], merit.GENTLE, usual * np.inf
        else:
            bounds[:n] = np.minimum(bounds[:n], FARTHEST * _INSIDE * extent[:n])
        if program.hull.inclusion.disturbance.any():
            program.uncertainty.reserve = 0.1 * setting.rate / units.speed
        bounds = bounds * max(least, (sizes / bounds).max())
        objective.widen_region(program.variables, bounds, self.ball(setting), usual)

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
