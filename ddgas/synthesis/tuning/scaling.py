"""The units and speed in which a member's program is well scaled."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.tuning.budget import Budget
from ddgas.synthesis.tuning.family import Family
from ddgas.verification.sos.closed_loop import linear_part


@dataclass(frozen=True, eq=False)
class Scaling:
    """What one member's box of plants suggests, before anything is solved."""

    family: Family
    member: int
    budget: Budget

    @cached_property
    def seen_linear_part(self) -> Floats:
        """The linear part of [A B], less what the data cannot tell from zero."""
        box = self.family.box(self.member)
        return linear_part(self.family.group, np.where(box.may_be_zero(), 0.0, box.mid))

    @cached_property
    def natural_rate(self) -> float:
        """1 per unit of time, unless the plant is slower than that or very much faster."""
        A = self.seen_linear_part[:, : len(self.family.group.states)]
        # The norm depends on the units, so take the larger of the user's and the samples' own.
        sizes = np.where(self.family.extent > 0, self.family.extent, 1.0)
        speed = max(np.linalg.norm(A, 2), np.linalg.norm(A * sizes / sizes[:, None], 2))
        if speed < 1e-9:
            return 1.0
        fastest = np.abs(np.linalg.eigvals(A)).max()
        return float(np.exp2(np.round(np.log2(np.clip(1.0, fastest / 4000, speed)))))

    @cached_property
    def is_exact(self) -> bool:
        """Whether rounding is the only error in its samples."""
        plants, row = self.family.plants, self.member - self.family.group.first
        return self.family.group.noise.is_zero and not plants.window[row]

    @cached_property
    def is_uncertain(self) -> bool:
        """Whether its box is too wide for a design's slack to cover."""
        n = len(self.family.group.states)
        radius = linear_part(self.family.group, self.family.box(self.member).rad)
        push = np.abs(self.seen_linear_part[:, n:]).max(0)
        return bool(
            radius[:, :n].max() > 1e-4 * self.natural_rate
            or (radius[:, n:].max(0) > 1e-4 * np.where(push > 0, push, np.inf)).any()
        )

    def scales(self) -> Iterator[tuple[float, ...]]:
        """Distinct units for the states, as powers of two."""
        tried: set[tuple[float, ...]] = set()
        for sizes in self._sizes():
            if np.isfinite(sizes).all() and (sizes > 0).all():
                scale = tuple(np.exp2(np.round(np.log2(sizes / sizes.max()))).tolist())
                if scale not in tried:
                    tried.add(scale)
                    yield scale

    def _sizes(self) -> Iterator[Floats]:
        """The group's shape, which is usually round; then the plant's sizes, then the samples'."""
        yield np.sqrt(np.diag(self.budget.shapes[self.family.index]))
        yield self._regulator_sizes
        yield self.family.extent

    @cached_property
    def _regulator_sizes(self) -> Floats:
        """The axes of the level sets of a linear-quadratic regulator."""
        from scipy.linalg import solve_continuous_are

        n = len(self.family.group.states)
        A, B = np.split(self.seen_linear_part, [n], 1)
        sigma = self.budget.strength[self.member]
        shift = (self.natural_rate + (self.family.kappa or 0.0)) / 2 + sigma
        B = np.hstack([B / (np.linalg.norm(B, axis=0) + 1e-300), np.zeros((n, 1))])
        for rate in (shift, 0.0):
            try:
                P = solve_continuous_are(A + rate * np.eye(n), B, np.eye(n), np.eye(B.shape[1]))
                return np.sqrt(np.abs(np.diag(np.linalg.inv(P))))
            except (np.linalg.LinAlgError, ValueError):
                continue
        return np.ones(n)
