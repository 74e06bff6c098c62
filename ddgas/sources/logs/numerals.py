"""Numbers as spreadsheets spell them: decimal commas, digit groups, typographic signs."""

import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    mark: re.compile(
        rf"([+-]?[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\2[0-9]{{3}})*)([{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
# D is Fortran's exponent letter.
_SPELLING = str.maketrans("\u2212\u00a0\u202f\u2009\u2019EDd", "-   'eee")
MISSING = frozenset(
    {"nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity"}
)


def plain(cell: str, mark: str) -> str | None:
    """The cell as `float` reads it, given the decimal mark; None if it is no number.

    >>> plain("1.234,5", ","), plain("1,5", ".")
    ('1234.5', None)
    """
    cell = cell.strip().translate(_SPELLING)
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if mark == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    return cell if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or plain(cell, ".") or plain(cell, ","))


def is_ambiguous(cell: str) -> bool:
    """Whether the cell, like 1,234, is one number or another depending on the decimal mark."""
    return _EITHER.fullmatch(cell.strip().translate(_SPELLING)) is not None


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that is a number under only one."""
    for cell in cells:
        point, comma = plain(cell, "."), plain(cell, ",")
        if (point is None) != (comma is None):
            return "." if point else ","
    return None
