"""What a certificate holds, as arrays. The symbols are those of docs/theorem.md."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints, Rows
from ddgas.model.goals import Composition
from ddgas.model.monomials import Monomial, monomials, shifted
from ddgas.model.network import Network, SubsystemGroup, Verdict


@dataclass(frozen=True, eq=False)
class Plants(Rows):
    """For each member of a group, the box centre +- radius around every [A B] that fits."""

    centre: Floats
    radius: Floats
    witness: Floats  # one [A B] that fits, so that the claim is not about an empty set
    quadrature: Floats  # estimated error of the trapezoid rule; zero with measured derivatives
    window: Ints  # steps per integral; 0 with measured derivatives
    binding: Ints  # the equations that bind each coefficient; no columns if none are named


def binding_size(group: SubsystemGroup) -> int:
    """An equation with p unknowns has p upper and then p lower bounds, of p samples each."""
    return int((2 * group.mask.sum(1) ** 2).sum())


@dataclass(frozen=True)
class Form:
    """How a local proof treats the nonlinear terms.

    If `dominated`, they are handled at every x: by damping on the `actuated` states and a Gram
    matrix on the others, save the `absent` entries (state, regressor) of [A B], which are
    bounded on a level set. Otherwise all are bounded on a level set.
    """

    dominated: bool
    actuated: tuple[int, ...] = ()
    absent: tuple[tuple[int, int], ...] = ()
    gram_basis: tuple[Monomial, ...] = ()  # beyond the states themselves

    def absent_mask(self, group: SubsystemGroup) -> Bools:
        """`absent` as an array (states, regressors)."""
        mask = np.zeros_like(group.mask)
        for entry in self.absent:
            mask[entry] = True
        return mask

    @property
    def is_global(self) -> bool:
        """Whether the local inequality holds at every x with no premise."""
        return self.dominated and not self.absent


@cache
def _controller_terms(states: int, degree: int, damped: bool) -> tuple[Monomial, ...]:
    linear = monomials(states, 1, 1)
    damping = [shifted(x_j, k, 2 * degree - 2) for k in range(states) for x_j in linear]
    return monomials(states, 1, degree) + (tuple(damping) if damped else ())


def controller_terms(group: SubsystemGroup, form: Form) -> tuple[Monomial, ...]:
    """All monomials up to the degree d; then, with damping, x_j * x_k^(2d-2) by k, then by j."""
    return _controller_terms(len(group.states), group.degree, bool(form.actuated))


@dataclass(frozen=True, eq=False)
class Designs(Rows):
    """Local designs of members of one group that share a form.

    Each claims  2 x'P (A F(x) + B u(x)) <= -kappa x'Px - x'P Pi P x.
    """

    group: SubsystemGroup
    form: Form
    members: Ints
    P: Floats
    gains: Floats  # u = gains @ controller_terms(group, form)
    kappa: Floats
    Pi: Floats  # the paper's pi * I, with a direction
    level: Floats  # unless the form is global, the claim is for x'Px <= level
    surface: Floats  # L: in y = (I + L) x, P has no entry between actuated and other states
    crossover: Floats  # the value of sqrt(x'Px) at which the damping takes over
    gram: Floats
    row_scale: Floats  # a and b: Petersen's multiplier for entry (k, j) is b_j / a_k
    column_scale: Floats

    @property
    def linear_gains(self) -> Floats:
        """The gains on the states themselves."""
        return self.gains[..., : len(self.group.states)]

    @property
    def radii(self) -> Floats:
        """The radius of the largest ball in which each member's inequality is claimed."""
        if self.form.is_global:
            return np.full(len(self.members), np.inf)
        return np.sqrt(self.level / np.linalg.eigvalsh(self.P)[:, -1])

    @property
    def gain_norms(self) -> Floats:
        """The 2-norm of each member's linear gain matrix."""
        gains = self.linear_gains
        size = np.abs(gains).max((1, 2), initial=1e-300)
        unit = np.nan_to_num(gains / size[:, None, None])
        return size.clip(0, 1e300) * np.sqrt(np.linalg.eigvalsh(unit.mT @ unit)[:, -1].clip(0))


def array_shapes(group: SubsystemGroup, form: Form) -> dict[str, tuple[int, ...]]:
    """The shape of one member's row in each numeric field of `Designs`."""
    n, m = len(group.states), len(group.inputs)
    return {
        "P": (n, n),
        "gains": (m, len(controller_terms(group, form))),
        "kappa": (),
        "Pi": (n, n),
        "level": (),
        "surface": (n, n),
        "crossover": (),
        "gram": (n + len(form.gram_basis),) * 2,
        "row_scale": (n,),
        "column_scale": (n + m,),
    }


@dataclass(frozen=True, eq=False)
class SmallGain:
    """The gain of link e into subsystem i is rho[i] * share[e]; V = sum of weight[i] V_i."""

    method: Composition
    weight: Floats
    rho: Floats
    share: Floats


@dataclass(frozen=True)
class Bounds:
    """lower |x|^2 <= V <= upper |x|^2, so |x(t)| <= overshoot exp(-decay_rate t / 2) |x(0)|."""

    lower: float
    upper: float
    overshoot: float


@dataclass(frozen=True, eq=False)
class NetworkProof:
    """A claim of stability with all that the checker needs to derive it."""

    network: Network
    verdict: Verdict
    decay_rate: float
    radius: float | None
    bounds: Bounds
    assumptions: tuple[str, ...]
    plants: tuple[Plants, ...]  # one per group
    designs: tuple[Designs, ...]
    small_gain: SmallGain
    solver: str

    def locate(self, member: int) -> tuple[Designs, int]:
        """The batch that holds a member's design, and its row there."""
        batch, row = self.places[member]
        return self.designs[batch], int(row)

    def plants_of(self, batch: Designs) -> Plants:
        """The plants of a batch's members."""
        return plants_of(self.network, self.plants, batch)

    @cached_property
    def places(self) -> Ints:
        """For each member, the position of its batch and its row there."""
        places = np.zeros((self.network.size, 2), dtype=np.int64)
        for index, batch in enumerate(self.designs):
            places[batch.members, 0] = index
            places[batch.members, 1] = np.arange(len(batch.members))
        return places


def plants_of(network: Network, plants: tuple[Plants, ...], batch: Designs) -> Plants:
    """The plants of a batch's members, out of those of every group."""
    first = batch.group.first
    return plants[network.position_of(first)][batch.members - first]


def by_member(designs: tuple[Designs, ...], values: list[Floats], width: int = 0) -> Floats:
    """Per-batch values in member order; vectors and matrices are padded with zeros to `width`."""
    size = sum(len(batch.members) for batch in designs)
    table = np.zeros((size,) + (width,) * (values[0].ndim - 1))
    for batch, value in zip(designs, values, strict=True):
        place: tuple[Any, ...] = (batch.members, *map(slice, value.shape[1:]))
        table[place] = value
    return table
