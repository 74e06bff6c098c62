"""Noticing time stamps that are not in seconds, which would scale every rate unseen."""

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs.names import key
from ddgas.sources.logs.sheet import Place

_UNITS = {
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), "0.001"),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microsecond", "microseconds"), "1e-6"),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), "1e-9"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "60"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "3600"),
    **dict.fromkeys(("d", "day", "days"), "86400"),
}
_SECONDS = ("s", "sec", "secs", "second", "seconds")
# The years 2000 to 2070 as programs count them, with the longest step that still suggests it.
_CALENDARS = (
    (36_526, 62_094, 0.042, "a spreadsheet's dates, in days", "86400"),
    (730_486, 756_054, 0.042, "MATLAB date numbers, in days", "86400"),
    (9.4e11, 3.2e12, float("inf"), "milliseconds since 1970", "0.001"),
    (9.4e14, 3.2e15, float("inf"), "microseconds since 1970", "1e-6"),
    (9.4e17, 3.2e18, float("inf"), "nanoseconds since 1970", "1e-9"),
)


def is_time_with_unit(header: str) -> bool:
    """Whether a header is a name for time and then a unit, such as time_s or t_ms."""
    words = key(header)
    is_time = words[:-1] in (("t",), ("time",), ("timestamp",), ("time", "stamp"))
    # T_s and T_min are more likely temperatures.
    return is_time and not header.startswith("T_") and words[-1] in (*_SECONDS, *_UNITS)


def check_seconds(stamps: Floats, header: str, place: Place) -> None:
    """Ask for `time_scale` if the header or the values point to another unit."""
    words = key(header)
    if words and words[-1] in _UNITS:
        raise _ask(f"{place.name}: {header!r} is not in seconds", _UNITS[words[-1]])
    if words and words[-1] in _SECONDS:
        return
    for low, high, step, name, scale in _CALENDARS:
        if low <= stamps[0] <= high and len(stamps) > 1 and stamps[1] - stamps[0] < step:
            raise _ask(f"{place.at(0)}: the time {stamps[0]:.15g} looks like {name}", scale)


def _ask(cause: str, scale: str) -> InputError:
    return InputError(
        f"{cause}. To convert the stamps to seconds, add time_scale: {scale}; if the spec's "
        "rates and couplings are already in the log's unit, add time_scale: 1."
    )
