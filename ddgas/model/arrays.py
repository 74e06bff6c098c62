"""Type names and helpers for arrays that hold one row per subsystem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def everywhere(flags: Any) -> Bools:
    """For each subsystem, whether all of its flags are set."""
    return np.asarray(np.all(flags, axis=tuple(range(1, np.ndim(flags)))))


def diagonal(matrices: Floats) -> Floats:
    """The diagonals of a stack of matrices."""
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def symmetric(matrices: Floats) -> Floats:
    """The symmetric parts of a stack of matrices."""
    return (matrices + matrices.mT) / 2


class Rows:
    """Mixin for a dataclass whose array fields all have one row per subsystem."""

    def arrays(self) -> dict[str, Any]:
        """The array fields, by name."""
        return {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}

    def __getitem__(self, rows: Any) -> Self:
        return self._with({name: value[rows] for name, value in self.arrays().items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of all the parts; other fields come from the first."""
        if len(parts) == 1:
            return parts[0]
        names = parts[0].arrays()
        return parts[0]._with({k: np.concatenate([getattr(p, k) for p in parts]) for k in names})

    def only(self, wanted: Bools) -> Self:
        """The wanted rows; not a copy if that is all of them."""
        return self if wanted.all() else self[wanted]

    def _with(self: Any, arrays: dict[str, Any]) -> Any:
        return replace(self, **arrays)
