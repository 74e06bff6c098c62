"""Checking what a caller passes, with errors in the caller's own words."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.model.network import VERDICTS

PathLike = str | os.PathLike[str]


def real_array(values: ArrayLike, name: str) -> Floats:
    """A copy of the values, as doubles."""
    try:
        array = np.ma.asarray(values) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Make them equal.") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype.name} values. Give real numbers.")
    # What lies under a mask is no measurement.
    return np.array(np.ma.filled(array.astype(np.float64), np.nan), order="C")


def finite_array(values: ArrayLike, name: str) -> Floats:
    """`real_array`, with no NaN, infinity or masked entry."""
    array = real_array(values, name)
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        index = str(list(place)) if place else ""
        raise InputError(
            f"{name}{index} is {array[place]}. Put the value in, or remove the sample."
        )
    return array


def as_path(value: PathLike, name: str) -> Path:
    """A path argument."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}.")
    return Path(value)


def check_level(require: str | None) -> None:
    """Refuse a `require` that is no verdict."""
    if require is not None and require not in VERDICTS:
        raise InputError(f"require is {require!r}. Choose one of {', '.join(VERDICTS)}.")


def check_jobs(jobs: int) -> None:
    """Refuse a `jobs` that is no count of processes."""
    if not isinstance(jobs, int | np.integer) or not 1 <= jobs <= 1024:
        raise InputError(f"jobs is {jobs!r}. Give a whole number from 1 to 1024.")
