"""HTML in which every plain string is text, so that no name from a spec can become markup."""

from collections.abc import Iterable, Sequence
from html import escape

from ddgas.output.report.plain import printable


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
    inner = "".join(c if isinstance(c, Html) else escape(printable(c)) for c in children)
    return Html(f"<{name}{opening}>{inner}</{name}>")


def bullets(lines: Iterable[str]) -> Html:
    """An unordered list."""
    return tag("ul", *(tag("li", line) for line in lines))


def definitions(rows: Iterable[tuple[str, str]], style: str = "rows") -> Html:
    """Labelled values."""
    return tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in rows), class_=style)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """A table that scrolls sideways on a narrow screen."""
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="scroll")
