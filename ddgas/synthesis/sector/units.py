"""Coordinates in which a program's Xi is near the identity, and its other numbers near 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Units:
    """x = `states` @ (scaled x), u = `inputs` * (scaled u), and rates are divided by `speed`."""

    states: Floats  # (states, states)
    inputs: Floats  # (inputs,)
    speed: float

    @cached_property
    def signals(self) -> Floats:
        """The matrix from scaled (x, u) to (x, u)."""
        n = len(self.states)
        matrix = np.diag(np.concatenate([np.zeros(n), self.inputs]))
        matrix[:n, :n] = self.states
        return matrix

    @cached_property
    def inverse(self) -> Floats:
        """The matrix from x to scaled x."""
        return np.linalg.inv(self.states)

    @cached_property
    def signal_sizes(self) -> Floats:
        """The size of each signal when the scaled ones have size 1."""
        return np.linalg.norm(self.signals, axis=1)

    @cached_property
    def costate_sizes(self) -> Floats:
        """Likewise, the size of each entry of Px."""
        return np.linalg.norm(self.inverse, axis=0)

    def dynamics(self, matrix: Floats) -> Floats:
        """A matrix [A B] or A, or a stack of them, in these units."""
        size = matrix.shape[-1]
        return self.inverse @ matrix @ self.signals[:size, :size] / self.speed

    def shape(self, matrix: Floats) -> Floats:
        """A matrix such as Xi, in these units."""
        return self.inverse @ matrix @ self.inverse.T
