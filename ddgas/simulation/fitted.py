"""Each member's controller on its fitted model, without the links. This needs NumPy only."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs
from ddgas.model.arrays import Floats, Ints, Rows
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.terms import Term


class WeightedTerms:
    """weights @ terms(deviation), for weights (members, rows, terms)."""

    def __init__(self, weights: Floats, terms: Sequence[Term], point: Floats) -> None:
        # Most weights are zero for all the members. High degrees go first, so that the terms
        # that cancel the plant's are not added to small ones and rounded twice.
        used = np.flatnonzero(weights.any((0, 1)))[::-1]
        self._columns = [(terms[c], weights[..., c].T[..., None].copy()) for c in used]
        self._rows, self._point = weights.shape[1], point

    def __call__(self, deviation: Floats) -> Floats:
        """The sums (members, points, rows) at deviations (members, points, signals)."""
        total = np.zeros((self._rows, *deviation.shape[:2]))
        # The terms are faster when each signal is contiguous in memory.
        deviation = np.ascontiguousarray(deviation.transpose(2, 0, 1)).transpose(1, 2, 0)
        for term, weights in self._columns:
            total += weights * term.evaluate(deviation, self._point)
        return total.transpose(1, 2, 0)


@dataclass(frozen=True, eq=False)
class LocalLoops(Rows):
    """Members whose plants have the same terms, and whose controllers do, from any groups.

    The methods take deviations x (members, points, states) and u (members, points, inputs).
    """

    like: SubsystemGroup  # one of their groups, for the signals and the plant's terms
    law: tuple[Term, ...]  # the controller's terms
    members: Ints
    point: Floats  # (members, 1, states + inputs): the operating point, as logged
    theta: Floats  # (members, states, terms): a plant that fits the samples
    gains: Floats  # (members, inputs, terms of the law)
    P: Floats
    kappa: Floats

    def inputs(self, x: Floats) -> Floats:
        """u = gains @ law(x)."""
        return self._controller(x)

    def dynamics(self, x: Floats, u: Floats) -> Floats:
        """Theta psi(x, u), which is x' or the next state."""
        return self._plant(np.concatenate([x, u], -1))

    def lyapunov(self, x: Floats) -> Floats:
        """V_i = x'Px, of shape (members, points)."""
        return np.einsum("mki,mki->mk", x @ self.P, x)

    def place(self) -> tuple[Ints | slice, int, int]:
        """The members' rows, as a slice where possible, and their numbers of states and inputs."""
        first, last = self.members[[0, -1]].tolist()
        rows = slice(first, last + 1) if (np.diff(self.members) == 1).all() else self.members
        return rows, self.P.shape[1], self.gains.shape[1]

    @cached_property
    def _controller(self) -> WeightedTerms:
        return WeightedTerms(self.gains, self.law, self.point[..., : self.P.shape[-1]])

    @cached_property
    def _plant(self) -> WeightedTerms:
        return WeightedTerms(self.theta, self.like.terms, self.point)


def input_points(network: Network) -> Floats:
    """Every member's operating inputs, (M, most inputs), padded with zeros."""
    points = np.zeros((network.size, max(len(group.inputs) for group in network.groups)))
    for group in network.groups:
        own = group.operating_point.rows[:, len(group.states) :]
        points[group.first : group.first + group.count, : len(group.inputs)] = own
    return points


def local_loops(certificate: NetworkProof) -> list[LocalLoops]:
    """All the members, in as few batches as their terms allow."""
    alike: dict[tuple[object, ...], list[LocalLoops]] = defaultdict(list)
    for batch in certificate.designs:
        group = batch.group
        alike[group.terms, group.history, batch.terms].append(_loops(certificate, batch))
    return [LocalLoops.join(parts) for parts in alike.values()]


def _loops(certificate: NetworkProof, batch: Designs) -> LocalLoops:
    group = batch.group
    plants = certificate.plants[certificate.network.position_of(group.first)]
    return LocalLoops(
        like=group,
        law=batch.terms,
        members=batch.members,
        point=group.points(batch.members)[:, None],
        theta=plants.witness[batch.members - group.first],
        gains=batch.gains,
        P=batch.P,
        kappa=batch.kappa,
    )
