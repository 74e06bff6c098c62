"""Finding a header or variable by name, however it was spaced or capitalised."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache

from ddgas.errors import InputError

Key = tuple[str, ...]

# Primes, carets and slashes are kept: x1', x1^2 and x1/2 are not x1 or x1_2.
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|^-|[^\s\w.:()\[\]\-\u200b\ufeff]")
_CELL = re.compile(r"\{([0-9]+)\}")
_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]\s*")


@lru_cache(maxsize=4096)
def key(name: str) -> Key:
    """What remains of a name without letter case, spacing and separators.

    >>> key("Unit[07].X1") == key("unit 7 x_1")
    True
    """
    tokens = _TOKEN.findall(unicodedata.normalize("NFKC", name).casefold().strip())
    return tuple(token.lstrip("0") or "0" for token in tokens)


def split_unit(name: str) -> tuple[str, str]:
    """A header and the unit in brackets that ends it; a number in brackets is no unit.

    >>> split_unit("Time (ms)"), split_unit("x1[3]")
    (('Time', 'ms'), ('x1[3]', ''))
    """
    match = _UNIT.fullmatch(name) if len(name) < 200 and name.endswith((")", "]")) else None
    if match is None or match[2].strip().isdigit():
        return name, ""
    return match[1], match[2].strip()


def _as_listed(name: str) -> str:
    """One step from a name as its user knows it to the name in the file.

    A header loses its comment mark, as in ROS's %time. MATLAB's cell C{1} is listed as C(1), and
    a struct array of one element has no (1).
    """
    if name.startswith(("%", "#")):
        return name[1:]
    return _CELL.sub(r"(\1)", name) if "{" in name else name.replace("(1).", ".", 1)


class Names:
    """Headers or variable names, looked up as written, then loosely, then without a unit."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self._loose: dict[Key, list[int]] = defaultdict(list)
        self._bare: dict[Key, list[int]] = defaultdict(list)
        for position, name in enumerate(self.names):
            self._loose[key(name)].append(position)
            self._bare[key(split_unit(name)[0])].append(position)
        self._starts = {name[:1] for name in self._loose}

    def matches(self, name: str) -> list[int]:
        """The positions of the closest kind of match."""
        wanted = key(name)
        if wanted not in self._loose and wanted not in self._bare:
            plainer = _as_listed(name)
            return [] if plainer == name else self.matches(plainer)
        loose, bare = self._loose.get(wanted, []), self._bare.get(wanted, [])
        exact = [k for k in loose if self.names[k] == name]
        return exact or [k for k in bare if split_unit(self.names[k])[0] == name] or bare or loose

    def may_start_with(self, prefix: str) -> bool:
        """False only if no name does, which spares looking up many spellings one by one."""
        start = key(prefix)[:1]
        return not start or not start[0].isalpha() or start in self._starts

    def find(self, name: str, place: str) -> int | None:
        """The position of a name, or None; several are an error, reported at `place`."""
        found = self.matches(name)
        if len(found) > 1:
            both = " and ".join(f"{self.names[k]!r} (number {k + 1})" for k in found[:2])
            raise InputError(f"{place}: {both} could both be {name!r}. Rename or remove one.")
        return found[0] if found else None

    def describe(self, wanted: str) -> str:
        """The names that exist, for a message on one that does not."""
        shown = ", ".join(repr(name[:60]) for name in self.names[:12]) or "none"
        if len(self.names) > 12:
            shown += f" and {len(self.names) - 12} more"
        close = get_close_matches(wanted, self.names[:5000], n=1)
        return f"It has {shown}" + (f"; the closest is {close[0]!r}." if close else ".")


@lru_cache(maxsize=16)
def indexed(names: tuple[str, ...]) -> Names:
    """The index of some names, shared by all the files that have them."""
    return Names(names)
