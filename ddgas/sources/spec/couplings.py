"""A coupling D_ij as a spec writes it: known, unknown, or known in part."""

from dataclasses import dataclass, replace
from typing import Any
from unicodedata import normalize

from ddgas.model.messages import show, suggest
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.schema_network import NetworkModel

UNKNOWN = "unknown"


@dataclass(frozen=True)
class Coupling:
    """D_ij is `known`, plus a learned value in each entry that is `unknown`.

    A number stands for that multiple of the identity, and True for every entry.
    """

    known: float | tuple[tuple[float, ...], ...]
    unknown: bool | tuple[tuple[bool, ...], ...] = False
    name: str | None = None  # under `couplings`
    is_given: bool = True  # False if the link has only `link_terms`

    @property
    def is_learned(self) -> bool:
        """Whether some entry is unknown."""
        return self.unknown is not False

    @property
    def fits_any_shape(self) -> bool:
        """Whether it can join subsystems of any two sizes."""
        return self.unknown is True or not self.is_given

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns; (0, 0) unless it is written as a matrix."""
        return (0, 0) if isinstance(self.known, float) else (len(self.known), len(self.known[0]))


@dataclass(frozen=True)
class Couplings:
    """The couplings that have names, and the one for edges that give none."""

    named: dict[str, Coupling]
    default: Coupling | None = None

    @classmethod
    def of(cls, model: NetworkModel) -> "Couplings":
        """Those of a `network` section. A coupling that it names `unknown` keeps its value."""
        built_in = cls({UNKNOWN: Coupling(0.0, True)})
        named = built_in.named | {
            name: replace(built_in.read(value, ("network", "couplings", name)), name=name)
            for name, value in (model.couplings or {}).items()
        }
        if model.coupling is not None:
            return cls(named, cls(named).read(model.coupling, ("network", "coupling")))
        return cls(named, Coupling(0.0, is_given=False) if model.link_terms else None)

    def read(self, value: Any, key: Key) -> Coupling:
        """The coupling that a number, a name or a matrix stands for."""
        if isinstance(value, str):
            if value in self.named:
                return self.named[value]
            advice = self.suggest(value, "Give a number, like 0.01, a matrix, or `unknown`.")
            raise Mistake(key, f"{show(value)} is not a number or a name in `couplings`. {advice}")
        return _matrix(value, key) if isinstance(value, list) else Coupling(float(value))

    def find(self, name: str) -> Coupling | None:
        """The coupling of this name, whether or not its accents are stored as separate marks."""
        if name in self.named:
            return self.named[name]
        composed = {normalize("NFC", known): each for known, each in self.named.items()}
        return composed.get(normalize("NFC", name))

    def suggest(self, name: str, otherwise: str) -> str:
        """What a name that is not defined may have been meant to be."""
        advice = suggest(name, self.named)
        return advice if len(self.named) > 1 or advice.startswith("Did you") else otherwise


def _matrix(rows: list[list[float | str]], key: Key) -> Coupling:
    if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        raise Mistake(key, "this is not a matrix. Give rows of one length, like [[1, 0], [0, 1]].")
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if isinstance(entry, str) and entry != UNKNOWN:
                raise Mistake(
                    (*key, i, j),
                    f"expected a number or `unknown`, but found {show(entry)}. Write numbers like "
                    "12, -0.5 or 1e-4, without quotes.",
                )
    known = tuple(tuple(0.0 if isinstance(entry, str) else entry for entry in row) for row in rows)
    unknown = tuple(tuple(entry == UNKNOWN for entry in row) for row in rows)
    return Coupling(known, unknown if any(map(any, unknown)) else False)
