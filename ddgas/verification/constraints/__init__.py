"""What must hold on all of a level set. Each constraint is one file here, listed in `CONSTRAINTS`.

A constraint is a bound on the size of each signal. The checker compares it with the signal's
largest size on the level set, and the design turns the same bound into one LMI per signal.
"""

from collections.abc import Callable

import numpy as np

from ddgas.certificate.designs import SectorDesigns
from ddgas.model.arrays import Floats, Ints, diagonal, everywhere
from ddgas.model.group import SubsystemGroup
from ddgas.verification.conditions import Conditions
from ddgas.verification.constraints import domain, input_limits
from ddgas.verification.matrices import inverse_bound

# By the wording of its failure: how far each signal (members, states + inputs) may move from the
# operating point, either way; infinite where it is free.
CONSTRAINTS: dict[str, Callable[[SubsystemGroup, Ints], Floats]] = {
    "its controller may pass its input limits": input_limits.room,
    "its state may leave its domain": domain.room,
}


def room(group: SubsystemGroup, members: Ints) -> Floats:
    """The tightest of all the constraints on each signal, (members, states + inputs)."""
    return np.min([each(group, members) for each in CONSTRAINTS.values()], axis=0)


def signal_extents(designs: SectorDesigns) -> Floats:
    """Bounds (members, states + inputs) on |x_k| and |(Kx)_k| where x'Px <= level.

    The largest value of c'x there is sqrt(level c' inverse(P) c).
    """
    Xi, K = inverse_bound(designs.P), designs.linear_gains
    squares = [Xi.rearranged(diagonal), ((K @ Xi) * K).sum(-1)]
    return np.concatenate([(each * designs.level[:, None]).root() for each in squares], -1)


def constraint_conditions(designs: SectorDesigns) -> Conditions:
    """The level set keeps within every constraint, and within the box that the slopes are for."""
    group, form = designs.group, designs.form
    extents = signal_extents(designs)
    if form.is_global:
        extents[:] = np.inf
    if form.cancels:  # u is then not Kx, and no bound on it is known
        extents[:, len(group.states) :] = np.inf
    holds = {
        failure: everywhere(extents <= each(group, designs.members))
        for failure, each in CONSTRAINTS.items()
    }
    if not form.is_global:
        needed = len(group.states) + len(group.inputs) * group.has_nonlinear_inputs
        inside = (extents <= designs.reach)[:, :needed].all(1) & (designs.reach > 0).all(1)
        holds["its level set leaves the box on which its slopes were bounded"] = np.asarray(inside)
    return holds
