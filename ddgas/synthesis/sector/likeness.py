"""Which members of a family are alike enough to share a design."""

import numpy as np

from ddgas.model.arrays import Floats, Ints, diagonal
from ddgas.synthesis.sector.family import Family

MOST_CLUSTERS = 48
_FEW_MEMBERS = 16
_ALIKE = 0.15, 0.25  # the spread that a cluster may have, among few members and among many
_MOST_SEARCHED = 48  # a larger cluster is searched on its extreme members


class Likeness:
    """Compares members by their slopes, the size of their links, and the links' uncertainty.

    A difference is measured against the speed of the slower member, in units of the states that
    suit that member, so that neither the spec's units nor the experiment's sizes matter much.
    """

    def __init__(self, family: Family) -> None:
        n, coupling, jacobians = family.n, family.coupling, np.nan_to_num(family.jacobians)
        links = np.zeros((family.group.count, n, n))
        links[:, *coupling.entries.T] = np.sqrt(diagonal(coupling.like))
        if coupling.promise is not None:
            promised = np.sqrt(diagonal(coupling.promised) / np.diag(coupling.promise))
            links += promised[..., None] * np.eye(n)
        A = jacobians[..., :n] - np.eye(n) * family.group.discrete
        self.rates = np.stack([A, links, family.linked.rad], 1)  # (members, 3, states, states)
        self.inputs = jacobians[..., n:] / family.input_scale[:, None]
        sizes = np.abs(self.rates).sum(1)
        self.speed = np.abs(np.linalg.eigvals(sizes)).max(1) + family.natural_rate
        # With sizes @ v <= 2 speed v, no scaled entry is much above the speed.
        shifted = 2 * self.speed[:, None, None] * np.eye(n) - sizes
        self.units = np.linalg.solve(shifted, family.logged.extent[None, :n, None])[..., 0]

    def features(self, rows: Ints) -> Floats:
        """The members' rates (members, features), over the speed of the slowest of them."""
        slowest = rows[self.speed[rows].argmin()]
        v = self.units[slowest]
        rates = self.rates[rows] * v / v[:, None] / (2 * self.speed[slowest])
        inputs = self.inputs[rows] / v[:, None]
        inputs = inputs / (2 * np.abs(inputs).max((0, 1)) + 1e-300)
        return np.hstack([rates.reshape(len(rows), -1), inputs.reshape(len(rows), -1)])

    def spread(self, rows: Ints) -> Floats:
        """Each feature's range among the members."""
        return np.ptp(self.features(rows), axis=0)

    def halves(self, rows: Ints) -> list[Ints]:
        """The members, split at the middle of their widest feature, on a logarithmic scale."""
        values = np.arcsinh(4 * self.features(rows)[:, self.spread(rows).argmax()])
        upper = values > (values.min() + values.max()) / 2
        return [rows[upper], rows[~upper]] if upper.any() else np.array_split(rows, 2)

    def clusters(self) -> list[Ints]:
        """Sets of like members, the fastest first."""
        everyone: Ints = np.arange(len(self.speed))
        clusters, spreads = [everyone], [self.spread(everyone).max()]
        while len(clusters) < MOST_CLUSTERS and max(spreads) > _ALIKE[len(everyone) > _FEW_MEMBERS]:
            widest = int(np.argmax(spreads))
            halves = self.halves(clusters.pop(widest))
            spreads = [*spreads[:widest], *spreads[widest + 1 :]]
            clusters += halves
            spreads += [self.spread(half).max() for half in halves]
        return sorted(clusters, key=lambda rows: -self.speed[rows].max())

    def extremes(self, rows: Ints) -> Ints:
        """All of a small cluster. Of a large one, those at a feature's ends, and a few others."""
        if len(rows) <= _MOST_SEARCHED:
            return rows
        features, some = self.features(rows), np.linspace(0, len(rows) - 1, 16).astype(int)
        return rows[np.unique(np.concatenate([features.argmin(0), features.argmax(0), some]))]
