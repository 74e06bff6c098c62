"""Quoting what a user wrote, and guessing what was meant."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

_LISTED = 16
_COMPARED = 2000


def show(value: object) -> str:
    """A value from the spec, short and safe to print."""
    if value is None:
        return "nothing"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them.

    >>> suggest("Topolgy", ["topology", "edges"])
    "Did you mean 'topology'?"
    """
    known = list(islice(choices, _COMPARED))
    folded = {choice.casefold(): choice for choice in known}
    if close := get_close_matches(word[:80].casefold(), folded, n=1, cutoff=0.7):
        return f"Did you mean {show(folded[close[0]])}?"
    if not known:
        return "There are none to choose from: remove it."
    listed = ", ".join(choice if is_tame(choice) else show(choice) for choice in known[:_LISTED])
    return f"Use one of: {listed}{', ...' if len(known) > _LISTED else '.'}"


def is_tame(text: str) -> bool:
    """Whether the text can be printed without quotes."""
    return 0 < len(text) <= 60 and text.isprintable()
