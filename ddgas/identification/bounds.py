"""The least bounds that fit a group, and a test of its bounds on data that was not fitted."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.identification.diagnosis.noise_bounds import Misfits, misfits, ordinary_least_squares
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.equations import Equations, Evidence, equations

CLEAR_EXCESS = 1.25  # a model from half the data overshoots a true bound a little
_EQUATIONS_PER_UNKNOWN = 3  # that half of a log must have


@dataclass(frozen=True)
class StateBounds:
    """For one equation, at its worst over a group: what fits, what is declared, and the test.

    The bounds are `disturbance`, or else `noise.derivative`. For the test, a model is fitted to
    the first half of the log, and `held_out_*` measure its residual on the second half. They are
    None if the first half does not fix the model.
    """

    state: str
    least_max: float
    least_rms: float
    declared_max: float | None
    declared_rms: float | None
    held_out_max: float | None
    held_out_rms: float | None

    @property
    def excess(self) -> float | None:
        """The largest ratio of the held-out residual to a declared bound; None without a test."""
        pairs = ((self.held_out_max, self.declared_max), (self.held_out_rms, self.declared_rms))
        ratios = [found / bound for found, bound in pairs if found is not None and bound]
        return max(ratios, default=None)


def has_equation_bound(group: SubsystemGroup) -> bool:
    """Whether it declares a bound that `group_bounds` can test."""
    return group.disturbance is not None or any(group.noise.derivative or ())


@np.errstate(all="ignore")
def group_bounds(parts: list[tuple[Evidence, Floats]]) -> list[StateBounds]:
    """The bounds of one group, from all its members' evidence and quadrature errors."""
    group = parts[0][0].group
    declared_max: tuple[float, ...] | None
    if group.disturbance:
        declared_max, declared_rms = group.disturbance.max, group.disturbance.rms
        bare = replace(group, disturbance=None)
    else:
        declared_max, declared_rms = group.noise.derivative, None
        bare = replace(group, noise=replace(group.noise, derivative=None))
    systems = [equations(replace(part, group=bare), quadrature, 1) for part, quadrature in parts]
    whole = Misfits.join([misfits(system) for system in systems])
    held_max, held_rms = np.max([_held_out(system) for system in systems], axis=0)
    return [
        StateBounds(
            state=state,
            least_max=float(whole.least_bound[:, k].max()),
            least_rms=float(whole.rms[:, k].max()),
            declared_max=declared_max[k] if declared_max else None,
            declared_rms=declared_rms[k] if declared_rms else None,
            held_out_max=float(held_max[k]) if np.isfinite(held_max[k]) else None,
            held_out_rms=float(held_rms[k]) if np.isfinite(held_rms[k]) else None,
        )
        for k, state in enumerate(group.measured)
    ]


def _held_out(system: Equations) -> Floats:
    """The second half's largest residual, beyond its other errors, and its rms: (2, states)."""
    half, states = system.targets.mid.shape[1] // 2, len(system.mask)
    first, second = (
        Equations(system.regressors[:, cut], system.targets[:, cut], system.mask)
        for cut in (np.s_[:half], np.s_[half:])
    )
    if half < _EQUATIONS_PER_UNKNOWN * system.mask.sum(1).max():
        return np.full((2, states), np.nan)
    used = first.regressors.mid[..., system.mask.any(0)]
    scaled = np.nan_to_num(used / np.linalg.norm(used, axis=1, keepdims=True))
    if (np.linalg.matrix_rank(scaled, tol=1e-10) < used.shape[-1]).any():
        return np.full((2, states), np.nan)
    residual = second.residual(ordinary_least_squares(first))
    largest = (np.abs(residual.mid) - residual.rad).max((0, 1)).clip(0)
    return np.stack([largest, np.sqrt((residual.mid**2).mean(1)).max(0)])
