"""Each member's controller on its fitted model, without the links. This needs NumPy only."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs
from ddgas.model.arrays import Floats, Ints, Rows
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.terms import Term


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
        return combine(self.gains, self.law, x, self.point[..., : x.shape[-1]])

    def dynamics(self, x: Floats, u: Floats) -> Floats:
        """Theta psi(x, u), which is x' or the next state."""
        return combine(self.theta, self.like.terms, np.concatenate([x, u], -1), self.point)

    def lyapunov(self, x: Floats) -> Floats:
        """V_i = x'Px, of shape (members, points)."""
        return np.einsum("mki,mki->mk", x @ self.P, x)


def combine(weights: Floats, terms: Sequence[Term], deviation: Floats, point: Floats) -> Floats:
    """Weights (members, rows, terms) times the terms at each point: (members, points, rows)."""
    total = np.zeros((weights.shape[1], *deviation.shape[:2]))
    # Most weights are zero for all the members. High degrees go first, so that the terms that
    # cancel the plant's are not added to small ones and rounded twice.
    for column in np.flatnonzero(weights.any((0, 1)))[::-1]:
        total += weights[..., column].T[..., None] * terms[column].evaluate(deviation, point)
    return np.moveaxis(total, 0, -1)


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
