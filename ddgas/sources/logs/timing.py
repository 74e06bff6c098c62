"""From a log's stamps to checked sample times and runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.sources.logs.dates import SECOND, parse_stamps
from ddgas.sources.logs.precision import largest_rounding
from ddgas.sources.logs.sheet import Place, Sheet
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.units import check_seconds

NUMBERS = "plain numbers"


@dataclass(frozen=True)
class Origin:
    """What times counted from zero leave out: when each run began, and what it was called."""

    kind: str = NUMBERS
    starts: tuple[int, ...] = ()  # in nanoseconds; empty for plain numbers
    labels: tuple[str, ...] = ()  # empty without a run column


@dataclass(frozen=True, eq=False)
class Clock:
    """The instants of a recording."""

    time: Floats | None
    run: Ints
    error: float = 0.0
    origin: Origin = field(default_factory=Origin)

    def identity(self) -> tuple[object, ...]:
        """Equal for equal clocks, and hashable."""
        time = None if self.time is None else self.time.tobytes()
        return time, self.run.tobytes(), self.error, self.origin


def read_clock(sheet: Sheet, source: DataSource) -> Clock:
    """The clock of one file, in the spec's unit of time."""
    length, place = sheet.states.shape[1], sheet.place
    for name, entries in (("time stamps", sheet.stamps), ("run labels", sheet.runs)):
        if entries is not None and len(entries) != length:
            raise InputError(
                f"{place.name} has {len(entries)} {name} for {length} samples. Make them equal."
            )
    begins, labels = _runs(sheet.runs, length, place)
    run = np.cumsum(begins) - 1
    first = np.flatnonzero(begins)[run]
    grid = None if source.step is None else (np.arange(length) - first) * source.step
    if sheet.stamps is None:
        if sheet.derivatives is None:
            _check_no_rows_skipped(place, begins)
        return Clock(grid, run, source.time_error or 0.0, Origin(labels=labels))

    if isinstance(sheet.stamps, list):
        time, error, origin = _from_dates(sheet.stamps, first, labels, source, place)
    else:
        if source.time_scale is None:
            check_seconds(sheet.stamps, sheet.time_name, place)
        time, error, origin = sheet.stamps, largest_rounding(sheet.stamps), Origin(labels=labels)
    scale = source.time_scale or 1.0
    time, error = time * scale, error * scale
    if grid is not None:
        time = _agreeing(time, time[first] + grid, error, place)
    _check_order(time, begins, place)
    if sheet.derivatives is None and source.gaps != "keep":
        begins = begins | _gaps(time, begins, source, place)
    if source.time_error is not None:
        error = source.time_error
    elif _is_uniform(time, begins):
        error = 0.0
    return Clock(time, np.cumsum(begins) - 1, error, origin)


def join_clocks(clocks: Sequence[Clock], places: Sequence[Place]) -> Clock:
    """One clock for files that are successive runs."""
    head = clocks[0]
    for clock, place in zip(clocks, places, strict=True):
        if (clock.time is None) != (head.time is None):
            raise InputError(
                f"only one of {places[0].name} and {place.name} has time stamps. "
                "Log them in every run or in none."
            )
    offsets = np.cumsum([0] + [clock.run[-1] + 1 for clock in clocks[:-1]])
    times = [clock.time for clock in clocks if clock.time is not None]
    return Clock(
        np.concatenate(times) if times else None,
        np.concatenate([c.run + offset for c, offset in zip(clocks, offsets, strict=True)]),
        max(clock.error for clock in clocks),
        Origin(
            " and ".join(dict.fromkeys(clock.origin.kind for clock in clocks)),
            tuple(start for clock in clocks for start in clock.origin.starts),
            tuple(label for clock in clocks for label in clock.origin.labels),
        ),
    )


def _runs(cells: list[str] | None, length: int, place: Place) -> tuple[Bools, tuple[str, ...]]:
    """Which samples begin a run, and the runs' labels."""
    begins = np.arange(length) == 0
    labels: dict[str, None] = {}
    previous = None
    for row, cell in enumerate(cells or ()):
        label = _label(cell)
        if label in ("", "nan"):
            raise InputError(f"{place.at(row)}: the run is missing. Label every sample.")
        if label != previous and label in labels:
            raise InputError(
                f"{place.at(row)}: run {cell!r} resumes after another. Sort the samples by run, "
                "or give this one a new label."
            )
        begins[row], labels[label], previous = label != previous, None, label
    return begins, tuple(labels)


def _label(cell: str) -> str:
    try:
        return repr(float(cell)).removesuffix(".0")  # 1 and 1.0 are one run
    except ValueError:
        return cell


def _from_dates(
    cells: list[str], first: Ints, labels: tuple[str, ...], source: DataSource, place: Place
) -> tuple[Floats, float, Origin]:
    """Seconds since each run began, subtracted as integers, and half the clock's tick."""
    stamps, kind = parse_stamps(cells, source.date_order, place.at)
    elapsed = [stamp - stamps[k] for stamp, k in zip(stamps, first.tolist(), strict=True)]
    ticks = (60 * SECOND, *(10**power for power in range(9, -1, -1)))
    tick = next(tick for tick in ticks if not any(stamp % tick for stamp in stamps))
    starts = tuple(stamps[k] for k in np.unique(first))
    seconds = np.array([nanoseconds / SECOND for nanoseconds in elapsed])
    return seconds, tick / SECOND / 2, Origin(kind, starts, labels)


def _check_no_rows_skipped(place: Place, begins: Bools) -> None:
    """With no stamps, an empty row is the only trace of a lost sample."""
    spacing = np.diff(np.asarray(place.numbers or ()))
    if len(spacing) and (skips := (spacing > spacing.min()) & ~begins[1:]).any():
        raise InputError(
            f"{place.at(int(skips.argmax()) + 1)} follows an empty row or a comment, which with "
            "no time stamps may be a lost sample. Remove it, or start a new run there."
        )


def _agreeing(stamps: Floats, grid: Floats, error: float, place: Place) -> Floats:
    # The slack beyond rounding is for stamps that were summed step by step.
    slack = 2 * error + len(stamps) * np.spacing(np.abs(stamps).max())
    step = np.abs(np.diff(grid)).min(initial=np.inf)
    # Stamps on the step's own decimal grid are off by a whole step once a sample is lost.
    off = np.abs(stamps - grid) > (min(slack, 0.75 * step) if 2 * error <= 1.01 * step else slack)
    if off.any():
        row = int(off.argmax())
        raise InputError(
            f"{place.at(row)}: the time is {stamps[row]:.15g}, but `step` makes it "
            f"{grid[row]:.15g}. Correct `step`, or remove it to use the stamps."
        )
    return grid


def _check_order(time: Floats, begins: Bools, place: Place) -> None:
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


def _gaps(time: Floats, begins: Bools, source: DataSource, place: Place) -> Bools:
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


def _is_uniform(time: Floats, begins: Bools) -> bool:
    steps = np.diff(time)[~begins[1:]]
    return not len(steps) or bool(np.ptp(steps) <= 4 * np.spacing(np.abs(time).max()))
