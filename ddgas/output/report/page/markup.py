"""HTML in which every plain string is text, so that no name from a spec can become markup."""

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape

from ddgas.output.report.plain import printable

MOST_ROWS = 1000  # of a table
_OPEN_ROWS = 24  # shown before the rest are folded
# A browser may break a line at the minus sign of an exponent.
_FRAGILE_NUMBER = re.compile(r"-?[0-9][0-9.]*e-[0-9]+")
_PLAIN_TEXT = ("title", "h1", "span")


class Html(str):
    """Markup that is already escaped."""


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """An element; write `class_` for `class`.

    >>> tag("p", "a<b", tag("i", "&"), class_='"')
    '<p class="&quot;">a&lt;b<i>&amp;</i></p>'
    """
    opening = "".join(f' {k.rstrip("_")}="{escape(v)}"' for k, v in attributes.items())
    if name in ("img", "meta", "link"):
        return Html(f"<{name}{opening}>")
    text = _escaped if name in _PLAIN_TEXT else _with_whole_numbers
    inner = "".join(c if isinstance(c, Html) else text(c) for c in children)
    return Html(f"<{name}{opening}>{inner}</{name}>")


def prose(text: str, style: str = "") -> Html:
    """A paragraph in which `keys` are set as code."""
    parts = (tag("kbd", part) if k % 2 else part for k, part in enumerate(text.split("`")))
    return tag("p", *parts, class_=style)


def unbroken(text: str, style: str = "") -> Html:
    """Text that stays on one line."""
    return tag("span", text, class_=f"whole {style}".strip())


def bullets(lines: Sequence[str]) -> Html:
    """An unordered list; a long one is folded."""
    return _folded([tag("li", line) for line in lines], lambda items: tag("ul", *items))


def definitions(rows: Iterable[tuple[str, str]], style: str = "rows") -> Html:
    """Labelled values."""
    return tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in rows), class_=style)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], style: str = "numbers", total: int = 0
) -> Html:
    """A table that scrolls sideways on a narrow screen. A long one is folded, and then cut.

    `total` is the number of rows that there would be, if the caller has cut them already.
    """
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))

    def framed(lines: Sequence[Html]) -> Html:
        return tag("div", tag("table", head, tag("tbody", *lines), class_=style), class_="scroll")

    shown = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows[:MOST_ROWS]]
    hidden = max(total, len(rows)) - len(shown)
    rest = tag("p", f"Another {hidden:,} are left out of this page.", class_="aside")
    return tag("div", _folded(shown, framed), *[rest] * bool(hidden))


def _folded(items: Sequence[Html], frame: Callable[[Sequence[Html]], Html]) -> Html:
    if len(items) <= _OPEN_ROWS:
        return frame(items)
    title = tag("summary", f"{len(items) - _OPEN_ROWS:,} more")
    return tag("div", frame(items[:_OPEN_ROWS]), tag("details", title, frame(items[_OPEN_ROWS:])))


def _escaped(text: str) -> str:
    return escape(printable(text))


def _with_whole_numbers(text: str) -> str:
    return _FRAGILE_NUMBER.sub(lambda number: unbroken(number[0]), _escaped(text))
