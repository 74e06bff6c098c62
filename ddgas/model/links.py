"""Links whose coefficients are learned from the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Bools, Ints
from ddgas.model.terms import Term

DRIVER = "from."  # before a state's name in a link's term, it means the driver's state


@dataclass(frozen=True)
class LinkKind:
    """What a link adds to the driven subsystem's equations: C psi(x_driven, x_driver).

    `allowed[k][t]` says whether entry (k, t) of the unknown matrix C may differ from zero. An
    unknown D_ij is the case in which the terms are the driver's states.
    """

    driven: tuple[str, ...]  # the names of the states
    driver: tuple[str, ...]
    terms: tuple[Term, ...]
    allowed: tuple[tuple[bool, ...], ...]

    @property
    def signals(self) -> tuple[str, ...]:
        """The names that the terms are written in."""
        return self.driven + tuple(DRIVER + name for name in self.driver)

    @cached_property
    def mask(self) -> Bools:
        """`allowed` as an array (driven states, terms)."""
        return np.array(self.allowed, dtype=bool).reshape(len(self.driven), len(self.terms))


@dataclass(frozen=True, eq=False)
class LearnedLinks:
    """Link e runs from source[e] to target[e], is of kinds[kind[e]], and has its own unknown C.

    They are sorted by target, then source. A pair may also have a known link in the `Graph`,
    which then is not `complete`.
    """

    source: Ints
    target: Ints
    kind: Ints
    kinds: tuple[LinkKind, ...]

    @classmethod
    def none(cls) -> "LearnedLinks":
        """No links."""
        empty = np.zeros(0, dtype=np.int64)
        return cls(empty, empty, empty, ())

    def __len__(self) -> int:
        return len(self.source)

    @property
    def most_terms(self) -> int:
        """The number of columns that every C is padded to."""
        return max((len(kind.terms) for kind in self.kinds), default=0)

    @property
    def is_linear(self) -> bool:
        """Whether every link is an unknown D_ij times the driver's state."""
        return all(
            term.is_linear and term.signals[0] >= len(kind.driven)
            for kind in self.kinds
            for term in kind.terms
        )
