"""Local designs, as arrays with a row per member. The symbols are those of docs/theorem.md."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints, Rows
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import Monomial, monomials, shifted
from ddgas.model.terms import MonomialTerm, Term


@dataclass(frozen=True)
class Form:
    """How a sum-of-squares proof treats the nonlinear terms.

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


@dataclass(frozen=True)
class SectorForm:
    """How a sector proof treats the nonlinear terms: each is bounded by its slopes."""

    is_global: bool  # the slopes are taken over all states and inputs, and not over a box
    cancels: bool = False  # the controller holds the group's nonlinear terms too

    @property
    def absent(self) -> tuple[tuple[int, int], ...]:
        """It sets no term aside."""
        return ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Designs(Rows):
    """Controllers u = gains @ terms(x) of members of one group that share a form of proof.

    With V = x'Px, each claims an ISS inequality: V' <= -kappa V + s + `forcing`, whenever the
    neighbours' push d obeys 2 z'd <= z' Pi z + s for all z. In discrete time V' is V+ - V.
    """

    group: SubsystemGroup
    form: Form | SectorForm
    members: Ints
    P: Floats  # (members, states, states)
    gains: Floats  # (members, inputs, terms)
    kappa: Floats
    Pi: Floats  # the paper's pi * I, with a direction
    level: Floats  # unless the form is global, the claim is for x'Px <= level

    @property
    def terms(self) -> tuple[Term, ...]:
        """The controller's terms, which depend on the states alone. The states come first."""
        return terms_of(self.group, self.form)

    @property
    def forcing(self) -> Floats:
        """What a disturbance and an offset may add to V', for each member."""
        return np.zeros(len(self.members))

    @property
    def linear_gains(self) -> Floats:
        """The gains on the states themselves, (members, inputs, states)."""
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


@dataclass(frozen=True, eq=False, kw_only=True)
class SosDesigns(Designs):
    """Designs for polynomial plants, with the witnesses of a sum-of-squares proof."""

    form: Form
    surface: Floats  # L: in y = (I + L) x, P has no entry between actuated and other states
    crossover: Floats  # the value of sqrt(x'Px) at which the damping takes over
    gram: Floats
    row_scale: Floats  # a and b: Petersen's multiplier for entry (k, j) is b_j / a_k
    column_scale: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class SectorDesigns(Designs):
    """Designs for any plant, with the witnesses of a proof by slopes and Petersen's lemma."""

    form: SectorForm
    reach: Floats  # (members, states + inputs): the box of the slopes; unused if the form is global
    entry_scale: Floats  # (members, states, states + inputs): a multiplier per uncertain slope
    ellipsoid_scale: Floats  # (members, states): one per equation's ellipsoid of plants
    disturbance_scale: Floats  # (members, states): one per disturbed equation
    disturbance_cost: Floats
    hold_weight: Floats  # (members, inputs, inputs): R in Wirtinger's functional

    @property
    def forcing(self) -> Floats:
        return self.disturbance_cost


@cache
def _controller_terms(states: int, degree: int, damped: bool) -> tuple[Monomial, ...]:
    linear = monomials(states, 1, 1)
    damping = [shifted(x_j, k, 2 * degree - 2) for k in range(states) for x_j in linear]
    return monomials(states, 1, degree) + (tuple(damping) if damped else ())


def controller_terms(group: SubsystemGroup, form: Form) -> tuple[Monomial, ...]:
    """All monomials up to the degree d; then, with damping, x_j * x_k^(2d-2) by k, then by j."""
    return _controller_terms(len(group.states), group.degree, bool(form.actuated))


@cache
def _as_terms(powers: tuple[Monomial, ...], states: tuple[str, ...]) -> tuple[Term, ...]:
    return tuple(MonomialTerm.of(each, states) for each in powers)


def nonlinear_columns(group: SubsystemGroup) -> list[int]:
    """The columns of Theta whose terms are neither one signal nor the constant."""
    return [c for c, term in enumerate(group.terms) if term.signals and not term.is_linear]


def terms_of(group: SubsystemGroup, form: Form | SectorForm) -> tuple[Term, ...]:
    """A controller's terms. A sector design has the states, and any terms that it cancels."""
    if isinstance(form, Form):
        return _as_terms(controller_terms(group, form), group.states)
    linear = _as_terms(monomials(len(group.states), 1, 1), group.states)
    return linear + tuple(group.terms[c] for c in nonlinear_columns(group) if form.cancels)


def array_shapes(group: SubsystemGroup, form: Form | SectorForm) -> dict[str, tuple[int, ...]]:
    """The shape of one member's row in each numeric field of its designs."""
    n, m = len(group.states), len(group.inputs)
    terms = terms_of(group, form)
    shared = {"P": (n, n), "gains": (m, len(terms)), "kappa": (), "Pi": (n, n), "level": ()}
    if isinstance(form, SectorForm):
        return shared | {
            "reach": (n + m,),
            "entry_scale": (n, n + m),
            "ellipsoid_scale": (n,),
            "disturbance_scale": (n,),
            "disturbance_cost": (),
            "hold_weight": (m, m),
        }
    return shared | {
        "surface": (n, n),
        "crossover": (),
        "gram": (n + len(form.gram_basis),) * 2,
        "row_scale": (n,),
        "column_scale": (n + m,),
    }


def by_member(designs: tuple[Designs, ...], values: list[Floats], width: int = 0) -> Floats:
    """Per-batch values in member order; vectors and matrices are padded with zeros to `width`."""
    size = sum(len(batch.members) for batch in designs)
    table = np.zeros((size,) + (width,) * (values[0].ndim - 1))
    for batch, value in zip(designs, values, strict=True):
        place: tuple[Any, ...] = (batch.members, *map(slice, value.shape[1:]))
        table[place] = value
    return table
