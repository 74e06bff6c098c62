"""Edges as the spec gives them, and the checked graph that they make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddgas import limits
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.sources.spec.couplings import Coupling
from ddgas.sources.spec.mistakes import Mistake


@dataclass(frozen=True)
class Edges:
    """Edge e adds weight[e] * couplings[kind[e]] @ x[source[e]] to x[target[e]]'.

    `blame(e, message)` is the error that points at the place where edge e was written.
    """

    source: Ints
    target: Ints
    kind: Ints
    weight: Floats
    couplings: Sequence[Coupling]
    blame: Callable[[int, str], Exception]

    def both_ways(self, which: Bools) -> "Edges":
        """These edges, followed by the reverse of the chosen ones."""
        origin = np.concatenate([np.arange(len(which)), np.flatnonzero(which)])

        def blame(edge: int, message: str) -> Exception:
            reverse = " (`two_way` adds this edge.)" if edge >= len(which) else ""
            return self.blame(int(origin[edge]), message + reverse)

        return replace(
            self,
            source=np.concatenate([self.source, self.target[which]]),
            target=np.concatenate([self.target, self.source[which]]),
            kind=self.kind[origin],
            weight=self.weight[origin],
            blame=blame,
        )


def check_ends(edges: Edges, size: int) -> None:
    """Refuse edges that leave the network, return to their source, or come twice."""
    source, target = edges.source, edges.target
    if len(source) > limits.EDGES:
        raise Mistake(
            ("network", "edges"),
            f"{len(source):,} edges are over the limit of {limits.EDGES:,}. Use fewer.",
        )
    refuse(
        edges,
        np.maximum(source, target) >= size,
        f"names a subsystem that does not exist. They are numbered from 0 to {size - 1}.",
    )
    refuse(
        edges, source == target, "is a self-loop. Remove it: the subsystem's own dynamics hold it."
    )
    repeated = np.ones(len(source), dtype=bool)
    repeated[np.unique(source * size + target, return_index=True)[1]] = False
    refuse(edges, repeated, "is given twice. Keep one, with the sum of the couplings.")


def assemble(edges: Edges, groups: Sequence[SubsystemGroup]) -> Graph:
    """The graph with each distinct D_ij stored once, and without the edges whose D_ij is zero."""
    sizes = np.repeat([len(group.measured) for group in groups], [group.count for group in groups])
    width = max(len(group.states) for group in groups)
    if not len(edges.source):
        return Graph.empty(len(sizes), width)
    rows, columns = sizes[edges.target], sizes[edges.source]
    _check_shapes(edges, rows, columns)

    # One complex key sorts much faster than rows of three. A number's matrix depends on `rows`.
    keys = (edges.kind * (width + 1) + rows) + 1j * edges.weight
    first, kind = _distinct(keys)
    if len(first) * width**2 > limits.COUPLING_VALUES:
        raise Mistake(
            ("network", "edges"),
            f"the distinct couplings hold more than the limit of {limits.COUPLING_VALUES:,} "
            "numbers. Use fewer different weights.",
        )
    shared, which = _distinct(keys[first].real)
    unweighted = np.zeros((len(shared), width, width))
    for matrix, edge in zip(unweighted, first[shared], strict=True):
        coupling = edges.couplings[edges.kind[edge]].known
        shape = rows[edge], columns[edge]
        block = coupling * np.eye(*shape) if isinstance(coupling, float) else coupling
        matrix[: shape[0], : shape[1]] = block
    with np.errstate(over="ignore"):
        matrices = unweighted[which] * edges.weight[first, None, None] + 0.0  # and -0 becomes 0
    finite = np.isfinite(np.abs(matrices).max(axis=(1, 2)))
    refuse(edges, ~finite[kind], "has a weight times coupling that overflows. Scale it down.")

    nonzero = np.count_nonzero(matrices, axis=(1, 2)) > 0
    kept = nonzero[kind]
    kind = (np.cumsum(nonzero) - 1)[kind[kept]]
    return Graph(len(sizes), edges.source[kept], edges.target[kept], kind, matrices[nonzero])


def _distinct(keys: np.ndarray) -> tuple[Ints, Ints]:
    """A position of each distinct key, and for each key its number among those."""
    if (keys == keys[0]).all():
        return np.zeros(1, dtype=np.int64), np.zeros(len(keys), dtype=np.int64)
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _check_shapes(edges: Edges, rows: Ints, columns: Ints) -> None:
    given = np.array([coupling.shape for coupling in edges.couplings])[edges.kind]
    fits = np.where(given[:, 0], (given[:, 0] == rows) & (given[:, 1] == columns), rows == columns)
    fits |= np.array([coupling.fits_any_shape for coupling in edges.couplings])[edges.kind]
    if not fits.all():
        edge = int(np.argmin(fits))
        found = "{} x {}".format(*given[edge]) if given[edge, 0] else "a number"
        refuse(
            edges,
            ~fits,
            f"needs a {rows[edge]} x {columns[edge]} coupling, but it is {found}. Give a row for "
            "each state of the driven subsystem, and a column for each state of the driving one.",
        )


def refuse(edges: Edges, bad: Bools, problem: str) -> None:
    """Raise the error for the first of the `bad` edges, if there is one."""
    if bad.any():
        edge = int(np.argmax(bad))
        ends = f"from {edges.source[edge]} to {edges.target[edge]}"
        raise edges.blame(edge, f"the edge {ends} {problem}")
