"""Date-time stamps as whole nanoseconds, so that their differences are exact."""

import re
from collections.abc import Callable, Sequence
from datetime import date

from ddgas.errors import InputError

SECOND = 10**9
_DAY = 86_400 * SECOND
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
# Neither strptime nor fromisoformat keeps nanoseconds or tells that a date is ambiguous.
_STAMP = re.compile(
    r"(?:(?P<date>\w{1,9}[-/., ]{1,2}\w{1,9}[-/., ]{1,2}[0-9]{1,4})(?:$|[T_, ]{1,3}))?"
    r"(?:(?P<hour>[0-9]{1,3}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9])(?:[.,](?P<fraction>[0-9]{1,9}))?)?"
    r"\s?(?P<half>[AP]M)?\s?"
    r"(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<zone_hour>[0-9]{2}):?(?P<zone_minute>[0-9]{2})?)?)?",
    re.IGNORECASE,
)

# Stamps of different kinds cannot be compared.
LOCAL = "dates with no time zone"
ZONED = "dates with a time zone"
UNORDERED = "dates that need `date_order`"
CLOCK = "times of day"


def parse_stamps(
    cells: Sequence[str], order: str | None, where: Callable[[int], str]
) -> tuple[list[int], str]:
    """Nanoseconds since 1970 (or midnight) and the kind of stamp.

    >>> parse_stamps(["1970-01-01T01:00:00.25+01:00"], None, str)
    ([250000000], 'dates with a time zone')
    """
    stamps: list[re.Match[str]] = []
    for row, cell in enumerate(cells):
        stamp = _STAMP.fullmatch(cell)
        # On its own, 12:30 may be hours and minutes or minutes and seconds.
        if stamp is None or not (stamp["date"] or stamp["second"]) or _bad_hour(stamp):
            cause = f"{cell[:40]!r} is not a time stamp" if cell else "the time stamp is empty"
            raise InputError(
                f"{where(row)}: {cause}. Write a number, or a date as 2024-01-31 12:00:00.25."
            )
        if stamps and _kind(stamp) != _kind(stamps[0]):
            raise InputError(
                f"{where(row)}: {cell!r} is among {_kind(stamps[0])}. Write all stamps alike."
            )
        stamps.append(stamp)
    times, kind = list(map(_time_of_day, stamps)), _kind(stamps[0])
    if kind == CLOCK:
        return times, kind
    days, certain = _days([stamp["date"] for stamp in stamps], order, where)
    total = [day * _DAY + time for day, time in zip(days, times, strict=True)]
    return total, kind if certain else UNORDERED


def _kind(stamp: re.Match[str]) -> str:
    return CLOCK if not stamp["date"] else ZONED if stamp["zone"] else LOCAL


def _bad_hour(stamp: re.Match[str]) -> bool:
    most = 12 if stamp["half"] else 23 if stamp["date"] else 999
    return int(stamp["hour"] or 0) > most


def _time_of_day(stamp: re.Match[str]) -> int:
    hour = int(stamp["hour"] or 0)
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
    minutes = 60 * hour + int(stamp["minute"] or 0)
    if stamp["sign"]:
        offset = 60 * int(stamp["zone_hour"]) + int(stamp["zone_minute"] or 0)
        minutes += offset if stamp["sign"] == "-" else -offset
    seconds = 60 * minutes + int(stamp["second"] or 0)
    return seconds * SECOND + int((stamp["fraction"] or "").ljust(9, "0"))


def _days(
    dates: list[str], order: str | None, where: Callable[[int], str]
) -> tuple[list[int], bool]:
    """Days since 1970, and whether they are certain rather than only their differences."""
    distinct = list(dict.fromkeys(dates))
    orders = [order] if order else ["ymd", "dmy", "mdy"]
    for text in distinct:
        orders = [candidate for candidate in orders if _day(text, candidate) is not None]
        if not orders:
            raise InputError(
                f"{where(dates.index(text))}: {text!r} is not a date"
                f"{f' in the order {order}' if order else ' in the order of those above it'}. "
                "Write it as 2024-01-31."
            )
    readings = [{text: _day(text, candidate) or 0 for text in distinct} for candidate in orders]
    for text in distinct:
        if len({days[text] - days[distinct[0]] for days in readings}) > 1:
            raise InputError(
                f"{where(dates.index(text))}: {text!r} can be read in the orders "
                f"{' and '.join(orders)}. Say which with date_order: {orders[0]}, for example."
            )
    return [readings[0][text] for text in dates], all(days == readings[0] for days in readings)


def _day(text: str, order: str) -> int | None:
    parts = re.split(r"[-/., ]+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"  # nobody writes year, day, month
    field = dict(zip(order, parts, strict=True))
    named = [k for k, name in enumerate(_MONTHS, 1) if field["m"] in (name, name[:3])]
    if len(field["y"]) not in (2, 4):
        return None
    try:
        year = int(field["y"]) + 2000 * (len(field["y"]) == 2)
        month = named[0] if named else int(field["m"])
        return date(year, month, int(field["d"])).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None
