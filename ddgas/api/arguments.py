"""Checking what a caller passes, with errors in the caller's own words."""

import os
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ddgas.errors import DdgasError, InputError
from ddgas.model.arrays import Floats
from ddgas.model.network import VERDICTS

PathLike = str | os.PathLike[str]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# What messages say on the command line, and what a caller from Python writes for it.
_AS_ARGUMENTS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r",? or run again with --no-cache": "",
    r"--no-data\b": "data=False",
    r"--(allow-code|force)\b": lambda flag: flag[1].replace("-", "_") + "=True",
    r"--solver (\w+)": r'solver="\1"',
    r"--(jobs|require|start|time|seed|max-steps|sample-time)\b": lambda f: f[1].replace("-", "_"),
    r"`ddgas (synth|check|verify|simulate)\b[^`]*`": r"`ddgas.\1`",
}


def in_arguments(message: str) -> str:
    """A message with arguments where it names flags.

    >>> in_arguments("Pass --allow-code, or use --solver clarabel with fewer --jobs.")
    'Pass allow_code=True, or use solver="clarabel" with fewer jobs.'
    """
    for flag, argument in _AS_ARGUMENTS.items():
        message = re.sub(rf"(?<![/\\-]){flag}", argument, message)
    return message


def naming_arguments(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a public function's errors name its arguments, and not the command line's flags."""
    return rewording_errors(function, in_arguments)


def rewording_errors(
    function: Callable[Arguments, Result], reword: Callable[[str], str]
) -> Callable[Arguments, Result]:
    """The function, with the message of each DdgasError passed through `reword`."""

    @wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return function(*args, **kwargs)
        except DdgasError as error:
            error.args = (reword(str(error)),)
            raise

    return wrapper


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
