"""Members that are to share a design, with their hulls and the scales that judge a design."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.synthesis.sector import merit
from ddgas.synthesis.sector.family import NEAR, Family
from ddgas.synthesis.sector.hull import Hull, hull_of
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.solvers import Solver

FARTHEST = 1e3  # times the logged extents: a region is not widened past this
INSIDE = 0.995  # of each constraint, so that rounding cannot cross it
_UNEVEN = 100.0  # a state logged this much larger than another has its share of the region raised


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

    @cached_property
    def working_range(self) -> Floats:
        """The logged extents (states,), shrunk to what the limits and the domain leave room for."""
        family, hull, n = self.family, self.linearised, self.family.n
        extent = family.logged.extent[:n]
        effects = np.abs(hull.inclusion.slopes.mid[0, :, n:]) / extent[:, None]
        authority = np.nan_to_num(effects.max(0) * hull.room[n:]).max(initial=0.0)
        held = authority / max(family.speed, family.natural_rate) or 1.0
        return extent * min(1.0, held, (hull.room[:n] / extent).min())

    def is_disturbed(self, is_global: bool = False) -> bool:
        """Whether the design is for a narrow band. If that is tiny, the region comes first."""
        push = self.linearised.inclusion.disturbance[0] / self.working_range
        return bool(push.max() > (1e-7 if is_global else merit.NARROW) * self.family.natural_rate)

    def ball(self, setting: Setting) -> Floats:
        """The half-axes of the ellipsoid whose multiples the level set should hold."""
        extent = self.family.logged.extent[: self.family.n]
        return extent if setting.is_global else np.maximum(extent.min(), extent / _UNEVEN)

    def bounds(self, setting: Setting) -> Floats:
        """How far each signal (states + inputs,) may move on the level set."""
        return INSIDE * np.minimum(self.hull(setting).room, setting.box)

    @cached_property
    def cancelling_slopes(self) -> Floats:
        """What cancellation adds to a member's gains (inputs, states), over the logged states."""
        return self.family.cancelling_slopes(int(self.rows[0]))
