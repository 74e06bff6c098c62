"""Who drives whom, and through which matrix D_ij."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats, Ints

_BLOCK = 50_000  # values that stay in the processor's cache between passes


@dataclass(frozen=True, eq=False)
class Graph:
    """Directed links: link e adds couplings[kind[e]] @ x[source[e]] to x[target[e]]'.

    The matrices are padded with zeros to the largest subsystem. A complete graph has one
    link per subsystem, which reaches all the others, so that it costs O(M) and not O(M^2);
    its `target` equals its `source` and is not read.
    """

    size: int
    source: Ints
    target: Ints
    kind: Ints
    couplings: Floats
    complete: bool = False
    radius: Floats | None = None  # like `couplings`: each D_ij is known only to within this

    @classmethod
    def empty(cls, size: int, width: int) -> "Graph":
        """`size` uncoupled subsystems of at most `width` states."""
        none = np.zeros(0, dtype=np.int64)
        return cls(size, none, none, none, np.zeros((0, width, width)))

    @classmethod
    def full(cls, size: int, coupling: Floats) -> "Graph":
        """Every subsystem drives every other through the same matrix."""
        everyone = np.arange(size)
        return cls(size, everyone, everyone, np.zeros(size, dtype=np.int64), coupling[None], True)

    @property
    def width(self) -> int:
        """The number of states of the largest subsystem."""
        return self.couplings.shape[-1]

    @cached_property
    def in_degree(self) -> Floats:
        """How many subsystems drive each one."""
        return self.into_targets(np.ones(len(self.source)))

    def into_targets(self, per_link: Floats) -> Floats:
        """For each subsystem, the sum of the values on the links that reach it."""
        if self.complete:
            return _sum_of_others(per_link)
        if not self._has_junctions:  # nothing to add up, and placing is several times faster
            placed = np.zeros((self.size, *per_link.shape[1:]))
            placed[self.target] = per_link
            return placed
        return _sum_by(self.target, per_link, self.size)

    @cached_property
    def _has_junctions(self) -> bool:
        return bool(np.bincount(self.target).max(initial=0) > 1)

    def into_sources(self, per_link: Floats) -> Floats:
        """For each subsystem, the sum of the values on the links that leave it."""
        return _sum_by(self.source, per_link, self.size)

    def at_targets(self, per_subsystem: Floats) -> Floats:
        """For each link, the sum of the values at the subsystems that it reaches."""
        return _sum_of_others(per_subsystem) if self.complete else per_subsystem[self.target]

    def drive(self, x: Floats) -> Floats:
        """The coupling terms sum_j D_ij x_j, for padded states x of shape (M, ..., width).

        Plain multiplications and additions, so that every processor gives the same bits.
        """
        x = np.ascontiguousarray(x)  # or every `take` would copy all of it
        pushed = np.zeros((len(self.source), *x.shape[1:]))
        along_links = (-1,) + (1,) * (x.ndim - 2)
        used = np.argwhere(self.couplings.any(axis=0)).tolist()
        step = max(1, _BLOCK // max(1, x[0].size))
        for start in range(0, len(pushed), step):
            links = slice(start, start + step)
            sent, kind, block = x.take(self.source[links], 0), self.kind[links], pushed[links]
            for row, column in used:
                entry = self.couplings[:, row, column][kind].reshape(along_links)
                block[..., row] += entry * sent[..., column]
        return self.into_targets(pushed)


def _sum_by(index: Ints, values: Floats, size: int) -> Floats:
    entries = int(np.prod(values.shape[1:]))
    if values.ndim > 1:
        index = (index[:, None] * entries + np.arange(entries)).ravel()
    sums = np.bincount(index, values.ravel(), size * entries).astype(float, copy=False)
    return sums.reshape(size, *values.shape[1:])


def _sum_of_others(values: Floats) -> Floats:
    # Sums from both ends: "total minus own" would cancel when one value dwarfs the rest.
    sums = np.zeros_like(values)
    sums[1:] = np.cumsum(values[:-1], axis=0)
    sums[:-1] += np.cumsum(values[:0:-1], axis=0)[::-1]
    return sums
