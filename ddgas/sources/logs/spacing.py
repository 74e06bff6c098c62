"""Checks on the spacing of samples. `begins` marks the samples that start a run."""

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats
from ddgas.sources.logs.sheet import Place
from ddgas.sources.logs.source import DataSource


def check_no_rows_skipped(place: Place, begins: Bools) -> None:
    """With no stamps, an empty row is the only trace of a lost sample."""
    spacing = np.diff(np.asarray(place.numbers or ()))
    if len(spacing) and (skips := (spacing > spacing.min()) & ~begins[1:]).any():
        raise InputError(
            f"{place.at(int(skips.argmax()) + 1)} follows an empty row or a comment, which with "
            "no time stamps may be a lost sample. Remove it, or start a new run there."
        )


def agreeing_grid(
    stamps: Floats, grid: Floats, error: float, declared: float, place: Place
) -> Floats:
    """The grid of `step`, if the stamps are on it within their rounding and declared errors."""
    # The slack beyond rounding is for stamps that were summed step by step.
    slack = 2 * error + len(stamps) * np.spacing(np.abs(stamps).max())
    step = np.abs(np.diff(grid)).min(initial=np.inf)
    # Stamps on the step's own decimal grid are off by a whole step once a sample is lost.
    slack = min(slack, 0.75 * step) if 2 * error <= 1.01 * step else slack
    off = np.abs(stamps - grid) > slack + 2 * declared
    if off.any():
        row = int(off.argmax())
        raise InputError(
            f"{place.at(row)}: the time is {stamps[row]:.15g}, but `step` makes it "
            f"{grid[row]:.15g}. Correct `step`, or remove it to use the stamps."
        )
    return grid


def check_order(time: Floats, begins: Bools, place: Place) -> None:
    """Refuse time that stands still or runs backwards within a run."""
    stuck = (np.diff(time) <= 0) & ~begins[1:]
    if not stuck.any():
        return
    row = int(stuck.argmax()) + 1
    if time[row] == time[row - 1]:
        raise InputError(
            f"{place.at(row)}: the time {time[row]:.15g} is repeated. Remove a duplicate sample; "
            "if the stamps are too coarse, give the true `step`."
        )
    raise InputError(
        f"{place.at(row)}: time runs backwards, from {time[row - 1]:.15g} to {time[row]:.15g}. "
        "Sort the samples; if a new run starts here, add a `run` column or use one file per run."
    )


def after_gaps(time: Floats, begins: Bools, source: DataSource, place: Place) -> Bools:
    """The samples after a step that stands out from the log's own unevenness."""
    steps, within = np.diff(time), ~begins[1:]
    if not within.any():
        return begins
    ordered = np.sort(steps[within])
    usual, high = (ordered[int(share * (len(ordered) - 1))] for share in (0.5, 0.8))
    gaps = np.append(False, within & (steps > 1.75 * high + 10 * (high - usual)))
    if gaps.any() and source.gaps == "refuse":
        row = int(gaps.argmax())
        raise InputError(
            f"{place.at(row)}: a gap in time of {steps[row - 1]:.6g}, where the usual step is "
            f"{usual:.6g}. With no derivatives, the inputs must be known all the while. Add "
            "gaps: split to start a new run after each gap, or gaps: keep if nothing was lost."
        )
    return gaps


def is_uniform(time: Floats, begins: Bools) -> bool:
    """Whether all the steps are equal, as far as doubles can tell."""
    steps = np.diff(time)[~begins[1:]]
    return not len(steps) or bool(np.ptp(steps) <= 4 * np.spacing(np.abs(time).max()))
