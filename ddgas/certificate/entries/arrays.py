"""Between nested lists and arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup


def shaped(values: Any, shape: tuple[int, ...], name: str) -> Floats:
    """Nested lists as an array of exactly this shape."""
    try:
        array = np.array(values, dtype=float)
    except (ValueError, TypeError):
        array = np.zeros((0,) * (len(shape) + 1))  # ragged
    # An empty list cannot show the sizes inside it. JSON has no NaN, so one stands for a null.
    if array.shape != (shape[: shape.index(0) + 1] if 0 in shape else shape):
        raise ValueError(f"{name} must have shape {' x '.join(map(str, shape)) or 'of one number'}")
    if np.isnan(array).any():
        raise ValueError(f"{name} is missing")
    return array.reshape(shape)


def stacked(
    group: SubsystemGroup, values: dict[int, Any], shape: tuple[int, ...], name: str
) -> Floats:
    """One field of several members, as an array (members, *shape); an error names the member."""
    try:
        return shaped(list(values.values()), (len(values), *shape), name)
    except ValueError:
        for member, value in values.items():
            shaped(value, shape, f"{group.label(member)}: {name}")
        raise


def rows(arrays: Sequence[np.ndarray]) -> Iterator[tuple[Any, ...]]:
    """For each member, its row of every array, as lists."""
    return zip(*(array.tolist() for array in arrays), strict=True)
