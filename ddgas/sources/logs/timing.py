"""From a log's stamps to checked sample times and runs."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.sources.logs import spacing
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
    rows: Ints | None = None  # the samples of the file that `span` keeps; None for all

    def identity(self) -> tuple[object, ...]:
        """Equal for equal clocks, and hashable."""
        time = None if self.time is None else self.time.tobytes()
        return time, self.run.tobytes(), self.error, self.origin


_OPTIONS = ("step", "span", "time_scale", "time_error", "date_order", "gaps")  # all that it reads
_recent: deque[tuple[object, Clock]] = deque(maxlen=8)


def forget_clocks() -> None:
    """Free the stamps that `remembered_clock` keeps."""
    _recent.clear()


def remembered_clock(sheet: Sheet, source: DataSource) -> Clock:
    """`read_clock`, done once for the many files of a network that have the same stamps."""
    stamps, rows = sheet.stamps, sheet.place.numbers
    given = (
        stamps.tobytes() if isinstance(stamps, np.ndarray) else stamps,
        (sheet.runs, sheet.time_name, sheet.states.shape[1], rows, sheet.derivatives is None),
        [getattr(source, option) for option in _OPTIONS],
    )
    clock = next((clock for known, clock in tuple(_recent) if known == given), None)
    if clock is None:
        _recent.append((given, clock := read_clock(sheet, source)))
    return clock


def read_clock(sheet: Sheet, source: DataSource) -> Clock:
    """The clock of one file, in the spec's unit of time, at the samples within `source.span`."""
    length, place = sheet.states.shape[1], sheet.place
    for name, entries in (("time stamps", sheet.stamps), ("run labels", sheet.runs)):
        if entries is not None and len(entries) != length:
            raise InputError(
                f"{place.name} has {len(entries)} {name} for {length} samples. Make them equal."
            )
    begins, labels = _runs(sheet.runs, length, place)
    first = np.flatnonzero(begins)[np.cumsum(begins) - 1]
    if sheet.stamps is None:
        time = (np.arange(length) - first) * (source.step or 1.0)
        error, origin = 0.0, Origin(labels=labels)
    else:
        time, error, origin = _stamped(sheet, first, labels, source)
    rows = None if source.span is None else _within(time, source.span, place)
    if rows is not None:
        time, place = time[rows], place.only(rows)
        begins = begins[rows] | (np.diff(rows, prepend=-2) > 1)

    if sheet.stamps is None:
        if sheet.derivatives is None:
            spacing.check_no_rows_skipped(place, begins)
        grid = None if source.step is None else time
        return Clock(grid, np.cumsum(begins) - 1, source.time_error or 0.0, origin, rows)
    if source.step is not None:
        first = np.flatnonzero(begins)[np.cumsum(begins) - 1]
        grid = time[first] + (np.arange(len(time)) - first) * source.step
        time = spacing.agreeing_grid(time, grid, error, source.time_error or 0.0, place)
    spacing.check_order(time, begins, place)
    if sheet.derivatives is None and source.gaps != "keep":
        begins = begins | spacing.after_gaps(time, begins, source, place)
    if source.time_error is not None:
        error = source.time_error
    elif spacing.is_uniform(time, begins):
        error = 0.0
    return Clock(time, np.cumsum(begins) - 1, error, origin, rows)


def _stamped(
    sheet: Sheet, first: Ints, labels: tuple[str, ...], source: DataSource
) -> tuple[Floats, float, Origin]:
    """The stamps in the spec's unit, and their rounding. `first` is where each one's run began."""
    stamps, scale = sheet.stamps, source.time_scale or 1.0
    assert stamps is not None
    if isinstance(stamps, list):
        time, error, origin = _from_dates(stamps, first, labels, source, sheet.place)
    else:
        if source.time_scale is None:
            check_seconds(stamps, sheet.time_name, sheet.place)
        time, error, origin = stamps, largest_rounding(stamps), Origin(labels=labels)
    return time * scale, error * scale, origin


def _within(time: Floats, span: Sequence[float], place: Place) -> Ints:
    """The samples in a span. A time of 3 * 0.1 counts as 0.3."""
    slack = 4 * np.spacing(np.abs(time))
    rows = np.flatnonzero((time + slack >= span[0]) & (time - slack <= span[1]))
    if len(rows) < 2:
        raise InputError(
            f"{place.name}: span: [{span[0]:.15g}, {span[1]:.15g}] holds {len(rows)} of its "
            f"samples, which run from {time.min():.15g} to {time.max():.15g}. Correct `span`."
        )
    return rows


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
