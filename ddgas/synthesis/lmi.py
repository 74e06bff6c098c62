"""Linear matrix inequalities, written as on paper and stated for a batch of members at once.

    problem = Problem()
    Q, Y = problem.symmetric(n), problem.matrix(m, n, weight=1.0)
    problem.require(Q - np.eye(n))
    problem.require(-he(A @ Q + B @ Y) - rate * Q)
    values = problem.solve(solver)
    K = Y.at(values) @ np.linalg.inv(Q.at(values))

A constant is a number, a matrix (rows, columns) or a matrix per member (members, rows, columns).
A number per member therefore has shape (members, 1, 1).
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats, Ints, symmetric
from ddgas.synthesis.solvers import Program, Solver

IDLE_WEIGHT = 1e-4  # keeps a variable bounded without affecting the optimum much

Constant = Floats | float


class Affine:
    """The matrix F_0 + sum_i v_i F_i, affine in the variables v, for each member.

    `terms` has shape (members or 1, 1 + variables, rows, columns). It may stop short of
    variables that were declared later; their terms are zero.
    """

    __array_ufunc__ = None  # makes NumPy hand `array @ affine` and the like to this class

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.terms.shape[2], self.terms.shape[3]

    @property
    def T(self) -> "Affine":
        """The transpose."""
        return Affine(self.terms.mT)

    def at(self, values: Floats) -> Floats:
        """The matrices (members, rows, columns) at these values (members, variables)."""
        slopes = self.terms[:, 1:]
        return self.terms[:, 0] + np.einsum("mv,mvij->mij", values[:, : slopes.shape[1]], slopes)

    def __getitem__(self, index: Any) -> "Affine":
        """A submatrix by [rows] or [rows, columns]; a single entry stays a 1 x 1 matrix."""
        parts = index if isinstance(index, tuple) else (index, slice(None))
        rows, columns = (p if isinstance(p, slice) else np.atleast_1d(p) for p in parts)
        return Affine(self.terms[:, :, rows][:, :, :, columns])

    def entries(self, places: Sequence[tuple[int, int]]) -> "Affine":
        """The entries at these places (row, column), as a column."""
        rows, columns = np.array(places, dtype=int).reshape(-1, 2).T
        return Affine(self.terms[:, :, rows, columns, None])

    def __add__(self, other: "Affine | Constant") -> "Affine":
        long, short = sorted((self.terms, _terms(other)), key=lambda each: -each.shape[1])
        shape = np.broadcast_shapes(long.shape, short[:, :1].shape)
        total = np.broadcast_to(long, shape).copy()
        total[:, : short.shape[1]] += short
        return Affine(total)

    __radd__ = __add__

    def __neg__(self) -> "Affine":
        return Affine(-self.terms)

    def __sub__(self, other: "Affine | Constant") -> "Affine":
        return self + -other

    def __rsub__(self, other: Constant) -> "Affine":
        return -self + other

    def __mul__(self, factor: Constant) -> "Affine":
        """Entry by entry, with broadcasting: a scalar variable times a matrix is a matrix."""
        return Affine(self.terms * _constant(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Constant) -> "Affine":
        return Affine(self.terms / _constant(divisor))

    def __matmul__(self, matrix: Floats) -> "Affine":
        return Affine(self.terms @ _constant(matrix))

    def __rmatmul__(self, matrix: Floats) -> "Affine":
        return Affine(_constant(matrix) @ self.terms)


def he(matrix: Affine) -> Affine:
    """M + M'."""
    return matrix + matrix.T


def diag(vector: Affine) -> Affine:
    """The diagonal matrix of a column or a row."""
    entries = vector.terms[..., 0] if vector.shape[1] == 1 else vector.terms[..., 0, :]
    size = entries.shape[-1]
    terms = np.zeros((*entries.shape, size))
    terms[..., range(size), range(size)] = entries
    return Affine(terms)


def placed(column: Affine, places: Sequence[tuple[int, int]], size: int) -> Affine:
    """The square matrix that has the column's entries at these places; repeated places add up."""
    terms = np.zeros((*column.terms.shape[:2], size, size))
    for index, (i, j) in enumerate(places):
        terms[..., i, j] += column.terms[..., index, 0]
    return Affine(terms)


def stack(parts: Sequence[Affine | Floats]) -> Affine:
    """The matrices one below another."""
    terms = [_terms(part) for part in parts]
    edges = np.cumsum([0, *(each.shape[2] for each in terms)])
    total = _zeros(terms, edges[-1], terms[0].shape[3])
    for each, top, bottom in zip(terms, edges, edges[1:], strict=False):
        total[:, : each.shape[1], top:bottom] = each
    return Affine(total)


def block(rows: Sequence[Sequence[Affine | Constant | None]]) -> Affine:
    """A symmetric block matrix from its lower or upper triangle. None or 0 is a zero block.

    Rows may be ragged (1, 2, 3, ... blocks, or ..., 3, 2, 1), or full with None in the mirrored
    places. The diagonal blocks set the sizes, and a size may be zero.
    """
    upper = len(rows[-1]) < len(rows)
    given = {
        (i, j): _terms(entry)
        for i, row in enumerate(rows)
        for j, entry in enumerate(row, i if upper else 0)
        if isinstance(entry, Affine | np.ndarray) or entry
    }
    edges = np.cumsum([0, *(given[i, i].shape[2] for i in range(len(rows)))])
    total = _zeros(list(given.values()), edges[-1], edges[-1])
    for (i, j), terms in given.items():
        down, across = slice(*edges[i : i + 2]), slice(*edges[j : j + 2])
        if terms.shape[2:] != total[..., down, across].shape[2:] or (i != j and (j, i) in given):
            raise ValueError(f"block ({i}, {j}) has the wrong shape, or its mirror is given too")
        total[:, : terms.shape[1], across, down] = terms.mT
        total[:, : terms.shape[1], down, across] = terms
    return Affine(total)


class Problem:
    """Minimise the sum of (weight * variable)^2 subject to linear matrix inequalities.

    To minimise one quantity, bound it by a scalar variable with weight 1.
    """

    def __init__(self) -> None:
        self.weights: list[float] = []
        self.constraints: list[Affine] = []

    def scalar(self, weight: float = IDLE_WEIGHT) -> Affine:
        """A new variable, as a 1 x 1 matrix."""
        return self.matrix(1, 1, weight)

    def vector(self, size: int, weight: float = IDLE_WEIGHT) -> Affine:
        """A column of new variables."""
        return self.matrix(size, 1, weight)

    def matrix(
        self,
        rows: int,
        columns: int,
        weight: float = IDLE_WEIGHT,
        zeros: Collection[tuple[int, int]] = (),
    ) -> Affine:
        """A matrix of new variables, but for the entries (i, j) in `zeros`."""
        entries = [(i, j) for i in range(rows) for j in range(columns) if (i, j) not in zeros]
        return Affine(self._declare(entries, (rows, columns), weight))

    def symmetric(
        self, size: int, weight: float = IDLE_WEIGHT, zeros: Collection[tuple[int, int]] = ()
    ) -> Affine:
        """A symmetric matrix of new variables, but for the entries (i <= j) in `zeros`."""
        entries = [(i, j) for i in range(size) for j in range(i, size) if (i, j) not in zeros]
        terms = self._declare(entries, (size, size), weight)
        return Affine(np.maximum(terms, terms.mT))

    def require(self, matrix: Affine) -> None:
        """Ask that the symmetric part of this matrix be positive semidefinite."""
        if matrix.shape[0]:
            self.constraints.append(matrix)

    def require_nonnegative(self, matrix: Affine) -> None:
        """Ask that every entry be at least zero."""
        self.constraints += [matrix[i, j] for i, j in np.ndindex(matrix.shape)]

    def program(self, rows: Ints | slice = slice(None)) -> Program:
        """The problem as a solver takes it, for all the members or for some rows."""
        members = max(len(each.terms) for each in self.constraints)
        blocks: list[Floats] = []
        for constraint in self.constraints:
            terms = np.zeros((len(constraint.terms), 1 + len(self.weights), *constraint.shape))
            terms[:, : constraint.terms.shape[1]] = symmetric(constraint.terms)
            blocks.append(np.broadcast_to(terms, (members, *terms.shape[1:]))[rows])
        return Program(blocks, np.array(self.weights))

    def solve(self, solver: Solver) -> Floats:
        """The values (members, variables), for `Affine.at`; NaN for a member with no solution."""
        return solver.solve(self.program())

    def _declare(
        self, entries: list[tuple[int, int]], shape: tuple[int, int], weight: float
    ) -> Floats:
        first = 1 + len(self.weights)
        self.weights += [weight] * len(entries)
        terms = np.zeros((1, first + len(entries), *shape))
        for index, (i, j) in enumerate(entries, first):
            terms[0, index, i, j] = 1.0
        return terms


def _constant(value: Constant) -> Floats:
    """A constant with the four axes of `Affine.terms`."""
    if isinstance(value, Affine):
        raise TypeError("a product of two variables is not affine")
    array = np.asarray(value, dtype=float)
    return array.reshape((1,) * (3 - array.ndim) + array.shape)[:, None]


def _terms(value: Affine | Constant) -> Floats:
    return value.terms if isinstance(value, Affine) else _constant(value)


def _zeros(parts: list[Floats], rows: int, columns: int) -> Floats:
    """Zero terms with room for the members and variables of all the parts."""
    members, depth = (max(each.shape[axis] for each in parts) for axis in (0, 1))
    return np.zeros((members, depth, rows, columns))
