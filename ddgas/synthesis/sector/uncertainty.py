"""Petersen's lemma as blocks of a program: what uncertain slopes, ellipsoids and disturbances cost.

A channel has one multiplier t. It adds t `push` to Pi, and |`reads` phi|^2 / t to phi' N phi.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.lmi import Affine, Problem, block, diag
from ddgas.synthesis.sector.hull import above_all, square_root
from ddgas.synthesis.sector.units import Units
from ddgas.verification.sector.inclusion import Inclusion

_OWN_MULTIPLIERS = 10  # the largest uncertain slopes have one each; the rest share one per signal
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Channel:
    """An uncertain part of the right side, in the program's units."""

    t: Affine
    push: Floats  # (states, states)
    reads: Floats  # (any, states + inputs)


class Uncertainty:
    """The channels of an inclusion. Parts that add up to less than `negligible` get none."""

    def __init__(
        self, problem: Problem, inclusion: Inclusion, units: Units, negligible: float
    ) -> None:
        self.problem, self.inclusion, self.units = problem, inclusion, units
        self.negligible = negligible
        self.reserve = (
            0.0  # the multiple of Xi that Pi sets aside for a disturbance with no channel
        )
        rows = units.inverse / units.costate_sizes
        self.directions = rows.T[:, :, None] * rows.T[:, None, :]  # of each equation, as a push
        self.channels: list[Channel] = []
        self.of_entry: dict[tuple[int, int], Affine] = {}
        self.of_ellipsoid: dict[int, Affine] = {}
        self.of_disturbance: dict[int, Affine] = {}
        self._add_slopes()
        self._add_ellipsoids()

    def add_disturbance(self, rate: float) -> None:
        """Ask that sum_k w_k / t_k <= rate, so that V settles below 1."""
        sizes = self.inclusion.disturbance[0] * self.units.costate_sizes / self.units.speed
        disturbed = np.flatnonzero(sizes > 1e-9 * sizes.max())
        t = self.problem.vector(len(disturbed))
        roots = np.sqrt(sizes[disturbed])[:, None]
        self.problem.require(block([[np.array([[rate]])], [roots, t * np.eye(len(disturbed))]]))
        for index, k in enumerate(disturbed.tolist()):
            self.of_disturbance[k] = t[index]
            self.channels.append(
                Channel(
                    t[index], sizes[k] * self.directions[k], np.zeros((0, len(self.units.signals)))
                )
            )

    def scales(self, values: Floats, P: Floats, signal_sizes: Floats) -> dict[str, Floats]:
        """The checker's multipliers at a solution with this P, where V <= 1 bounds the signals."""
        units, costate = self.units, np.sqrt(np.diag(P))
        signal_sizes = np.maximum(signal_sizes, 1e-12 * units.signal_sizes)
        entry = signal_sizes / costate[:, None]
        for (k, j), t in self.of_entry.items():
            entry[k, j] = t.at(values).item() * units.signal_sizes[j] / units.costate_sizes[k]
        ellipsoid = np.ones(len(P))
        for k, shape in enumerate(self.inclusion.ellipsoid.mid[0]):
            ellipsoid[k] = np.sqrt(signal_sizes @ np.abs(shape) @ signal_sizes) / costate[k] + _TINY
        for k, t in self.of_ellipsoid.items():
            ellipsoid[k] = t.at(values).item() * self.ellipsoid_sizes[k] / units.costate_sizes[k]
        allowed = (self.reserve + self.negligible) * units.speed / len(P)
        disturbance = allowed / (costate**2 * self.inclusion.disturbance[0] + _TINY)
        for k, t in self.of_disturbance.items():
            disturbance[k] = t.at(values).item() / units.costate_sizes[k]
        return {
            "entry_scale": entry,
            "ellipsoid_scale": ellipsoid,
            "disturbance_scale": disturbance,
        }

    def _add_slopes(self) -> None:
        units = self.units
        sizes = self.inclusion.slopes.rad[0] * np.outer(units.costate_sizes, units.signal_sizes)
        sizes = sizes / units.speed
        order = np.argsort(sizes, axis=None)
        order = order[np.cumsum(sizes.flat[order]) > self.negligible][::-1]
        shared: dict[tuple[int, int], list[int]] = {}
        for rank, (k, j) in enumerate(zip(*np.unravel_index(order, sizes.shape), strict=True)):
            shared.setdefault((min(rank, _OWN_MULTIPLIERS), int(j)), []).append(int(k))
        for (_, j), rows in shared.items():
            t, signal = self.problem.scalar(), units.signals[j] / units.signal_sizes[j]
            push = np.tensordot(sizes[rows, j], self.directions[rows], 1)
            self.channels.append(Channel(t, push, np.sqrt(sizes[rows, j].sum()) * signal[None]))
            self.of_entry |= {(k, j): t for k in rows}

    def _add_ellipsoids(self) -> None:
        """Equations with the same terms have ellipsoids of one shape, and share its block."""
        units = self.units
        shapes = units.signals.T @ self.inclusion.ellipsoid.mid[0] @ units.signals
        self.ellipsoid_sizes = np.sqrt(np.trace(shapes, axis1=1, axis2=2).clip(0))
        sizes = self.ellipsoid_sizes * units.costate_sizes[: len(shapes)] / units.speed
        shapes = shapes / (self.ellipsoid_sizes**2 + _TINY)[:, None, None]
        rows = np.flatnonzero(sizes > self.negligible / len(units.states))
        while rows.size:
            alike = np.abs(shapes[rows] - shapes[rows[0]]).max((1, 2)) < 1e-6
            same, rows = rows[alike], rows[~alike]
            t, shared, total = (
                self.problem.vector(len(same)),
                self.problem.scalar(),
                sizes[same].sum(),
            )
            # This says that 1 / shared is at least the mean of 1 / t, weighted by size.
            roots = np.sqrt(sizes[same] / total)
            self.problem.require(diag(t) - shared * np.outer(roots, roots))
            reads = np.sqrt(total) * square_root(above_all(shapes[same]))
            self.channels.append(Channel(shared, 0 * self.directions[0], reads))
            for index, k in enumerate(same.tolist()):
                self.of_ellipsoid[k] = t[index]
                self.channels.append(Channel(t[index], sizes[k] * self.directions[k], reads[:0]))
