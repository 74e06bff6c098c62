"""The matrix sum-of-squares program of the paper's ISS theorem, reduced and made robust.

Only the row space of the data matters, so the program has the box of plants in place of the
samples, and does not grow with their number. With Xi = inverse(P) and Y = K Xi it asks that

    -(A aleph(x) Xi + B Y) - (...)' - kappa Xi - s Pi - (Petersen's terms)

be a sum of squares, with I <= Xi and C Xi C' <= s I. As |K| <= |Y|, it minimises |Y|.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ddgas.model.arrays import Floats, Ints, everywhere, symmetric
from ddgas.model.monomials import Monomial, shifted, times
from ddgas.synthesis.solvers import Program, Solver
from ddgas.synthesis.sos.request import Request
from ddgas.synthesis.sos.structure import Structure
from ddgas.verification.sos.closed_loop import linear_part

_CONDITIONING_WEIGHT = 0.1  # of Xi in the objective, against 1 for Y
_REGION_WEIGHT = 5.0  # its weight when designing for a region, which round level sets fill best
_FEW_STATES = 5
_IDLE_WEIGHT = 1e-4  # keeps the other variables bounded


@dataclass(frozen=True, eq=False)
class Proposal:
    """Xi and K with C Xi C' <= I that the solver offers; `Pi` may exceed what was asked."""

    Xi: Floats
    K: Floats
    Pi: Floats


class SosProgram:
    """The programs of a batch, in units of time, state and input that make them well scaled."""

    def __init__(self, request: Request, uncertainty: Floats) -> None:
        self.request, settings = request, request.settings
        self.n, self.m = n, m = len(request.group.states), len(request.group.inputs)
        self.scale = scale = np.array(settings.scale)
        self.outputs = np.array(settings.outputs) * scale
        self.output_size = np.linalg.norm(self.outputs, 2) ** 2
        self.coupled = bool(request.Pi.any())

        plant = linear_part(request.group, request.nominal) / scale[:, None]
        spread = uncertainty / scale[:, None]
        load = request.Pi * self.output_size / np.outer(scale, scale)
        rate = request.kappa + settings.slack
        self.speed = rate + np.abs(load).max((1, 2)) + (spread[..., :n] * scale).max((1, 2))
        strength = np.linalg.norm(plant[..., n:], axis=1)
        self.input_scale = self.speed[:, None] / np.where(strength > 0, strength, np.inf)
        units = np.concatenate([np.tile(scale, (len(plant), 1)), self.input_scale], 1)[:, None]
        self.plant, self.spread = (
            each * units / self.speed[:, None, None] for each in (plant, spread)
        )
        self.load, self.rate = load / self.speed[:, None, None], rate / self.speed

        # Driven rows can afford other multipliers than the rest, but each set enlarges the block.
        driven = np.isin(np.arange(n), settings.structure.driven) | (n > _FEW_STATES)
        self.row_sets = [rows for rows in (driven, ~driven) if rows.any() and settings.robust]
        self.gram = _gram_layout(n, settings.structure.basis)
        entries = [
            e for e in zip(*np.triu_indices(n), strict=True) if e not in settings.structure.zeros
        ]
        spare = sum(len(pairs) - 1 for pairs in self.gram.values())
        counts = [len(entries), m * n, self.coupled, len(self.row_sets) * (n + m), spare]
        roundness = _REGION_WEIGHT if settings.reach else _CONDITIONING_WEIGHT
        self.weights = np.repeat([roundness, 1.0] + [_IDLE_WEIGHT] * 3, counts)
        # Each variable as an affine function of all: a row of coefficients, the constant first.
        self.one, *variables = np.split(
            np.eye(1 + sum(counts)), 1 + np.cumsum([0, *counts[:-1]]), 1
        )
        xi, y, s, self.multipliers, self.spare = variables
        self.Xi = np.zeros((len(xi), n, n))
        for column, (i, j) in enumerate(entries):
            self.Xi[:, i, j] = self.Xi[:, j, i] = xi[:, column]
        self.Y, self.s = y.reshape(len(y), m, n), s.sum(1)[:, None, None]

    def solve(self, solver: Solver) -> Proposal:
        """Design each member; where the gain exceeds its cap, lower the true gain by iteration."""
        program = self.program()
        values = solver.solve(program)
        cap = self.request.settings.max_gain
        for _ in range(4 if cap is not None and self.m else 0):
            gain = np.linalg.norm(np.nan_to_num(self._proposal(values).K), 2, axis=(1, 2))
            if not (high := np.flatnonzero(gain > cap)).size:
                break
            lower = solver.solve(self._gain_program(program, values, gain, high))[:, :-1]
            values[high] = np.where(np.isnan(lower), values[high], lower)
        return self._proposal(values)

    def program(self) -> Program:
        """The programs as a solver takes them."""
        shared = [self.Xi - self.one[..., None] * np.eye(self.n)]
        if self.coupled:
            seen = self.outputs @ self.Xi @ self.outputs.T / self.output_size
            shared.append(self.s * np.eye(len(self.outputs)) - symmetric(seen))
        blocks = [np.broadcast_to(block, (len(self.plant), *block.shape)) for block in shared]
        return Program([self._decay(), *blocks], self.weights)

    def _decay(self) -> Floats:
        n, signals = self.n, np.concatenate([self.Xi, self.Y], 1)
        size = n + len(self.request.settings.structure.basis)
        total = size + self.multipliers.shape[1]
        echo = np.reshape(self.request.settings.echo, (-1, 1, n, n))
        echo = echo * self.scale / self.scale[:, None]
        block = np.zeros((len(self.plant), len(signals), total, total))
        block[..., :n, :n] = -(
            2 * self.plant[:, None] @ signals
            + self.rate[:, None, None, None] * self.Xi
            + self.load[:, None] * self.s
            + (echo @ self.Xi @ echo.mT).sum(0) / self.speed[:, None, None, None]
        )
        self._add_nonlinear(block)
        # Petersen's lemma, with a multiplier for each column of each set of rows.
        for index, rows in enumerate(self.row_sets):
            columns = np.arange(n + self.m) + index * (n + self.m)
            spread, t = self.spread * rows[:, None], self.multipliers[:, columns]
            block[..., range(n), range(n)] -= t @ spread.mT
            block[..., size + columns, size + columns] = t
            block[..., size + columns, :n] = 2 * np.sqrt(spread.sum(1))[:, None, :, None] * signals
        return symmetric(block)

    def _add_nonlinear(self, block: Floats) -> None:
        """Put each coefficient on one Gram entry; spare variables move it to the others."""
        request, spare = self.request, iter(self.spare.T)
        structure, nominal = request.settings.structure, request.nominal
        for first, *others in self.gram.values():
            for entry in others:
                shift = next(spare)
                block[:, :, entry[0], entry[1]] += shift
                block[:, :, first[0], first[1]] -= shift
        for k, c, j in structure.aleph:
            term = request.group.dictionary[c]
            size = nominal[:, k, c] * np.prod(self.scale**term) / self.scale[k] / self.speed
            for other in _partners(structure, j, self.n):
                row, column = self.gram[min(k, other), max(k, other), shifted(term, j, -1)][0]
                block[:, :, row, column] -= 2 * size[:, None] * self.Xi[:, j, other]

    def _evaluate(self, expression: Floats, values: Floats) -> Floats:
        return np.einsum("mv,vij->mij", values, expression[1:])

    def _proposal(self, values: Floats) -> Proposal:
        failed = ~everywhere(np.isfinite(values))
        Xi = self._evaluate(self.Xi, np.where(failed[:, None], 0.0, values))
        failed |= np.linalg.eigvalsh(Xi)[:, 0] < 0.5
        Xi[failed] = np.eye(self.n)
        K = np.linalg.solve(Xi, self._evaluate(self.Y, values).mT).mT
        K[failed] = np.nan
        seen = np.linalg.eigvalsh(self.outputs @ Xi @ self.outputs.T)[:, -1:, None]
        gained = self._evaluate(self.s, values) * self.output_size / seen
        # A solver that stopped early may return a point that breaks the promise.
        Xi[failed | (self.coupled & ~(gained[:, 0, 0] > 0.999))] = np.nan
        return Proposal(
            Xi * np.outer(self.scale, self.scale) / seen,
            K * self.input_scale[..., None] / self.scale,
            self.request.Pi * gained,
        )

    def _gain_program(self, base: Program, values: Floats, gain: Floats, rows: Ints) -> Program:
        """Minimise g with K'K <= g gain^2 I, by Xi^2 >= Xi Xi0 + Xi0 Xi - Xi0^2 at the last Xi0."""
        n, last = self.n, self._evaluate(self.Xi, values[rows])[:, None]
        metric = np.diag((self.scale.max() / self.scale) ** -2.0)
        units = self.input_scale[rows] / (gain[rows, None] * self.scale.max())
        block = np.zeros((len(rows), len(self.Xi) + 1, n + self.m, n + self.m))
        block[:, :-1, :n, :n] = (2 * self.Xi - self.one[..., None] * last) @ metric @ last
        block[:, :-1, n:, :n] = 2 * units[:, None, :, None] * self.Y
        block[:, -1, n:, n:] = np.eye(self.m)
        padded = [np.pad(each[rows], ((0, 0), (0, 1), (0, 0), (0, 0))) for each in base.blocks]
        weights = np.append(np.full(len(self.weights), _IDLE_WEIGHT), 1.0)
        return Program([*padded, symmetric(block)], weights)


def _partners(structure: Structure, j: int, states: int) -> list[int]:
    """The unactuated states whose entry of Xi with state j is free."""
    free = [k for k in range(states) if (min(j, k), max(j, k)) not in structure.zeros]
    return [k for k in free if k not in structure.form.actuated]


@cache
def _gram_layout(
    states: int, basis: tuple[tuple[int, Monomial], ...]
) -> dict[tuple[int, int, Monomial], list[tuple[int, int]]]:
    """For each non-constant term (Px)_k (Px)_l m(x), the Gram entries that yield it."""
    full = [(k, (0,) * states) for k in range(states)] + list(basis)
    layout: dict[tuple[int, int, Monomial], list[tuple[int, int]]] = {}
    for i in range(states, len(full)):
        for j in range(i + 1):
            (k, a), (other, b) = full[i], full[j]
            layout.setdefault((min(k, other), max(k, other), times(a, b)), []).append((i, j))
    return layout
