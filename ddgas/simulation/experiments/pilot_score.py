"""How well a trial trajectory would fix its plant's coefficients.

Arrays have the trajectories along their last axis, since there are thousands of small ones.
Rounding here differs between machines, but only the choice of an amplitude depends on it.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import DOUBLE_ROUNDING
from ddgas.model.terms import MonomialTerm
from ddgas.simulation.experiments.experiment import Schedule
from ddgas.simulation.experiments.plant import Part
from ddgas.simulation.experiments.pseudoinverse import pseudoinverses


@dataclass(frozen=True)
class Trajectories:
    """Trials of groups of one shape."""

    deviations: Floats  # of the states and then the inputs, (samples, signals, trajectories)
    points: Floats  # (signals, trajectories)
    slopes: Floats  # x' after each sample, or the next state, (samples, states, trajectories)
    ends: Floats  # x' just before the next sample

    def take(self, chosen: Ints) -> "Trajectories":
        """Some of the trajectories."""
        arrays = self.deviations, self.points, self.slopes, self.ends
        return Trajectories(*(array.take(chosen, axis=-1) for array in arrays))


def uncertainty(part: Part, schedule: Schedule, trials: Trajectories) -> Floats:
    """For each trajectory, roughly the inverse of the radius that its data could certify."""
    group, noise, n = part.group, part.group.noise, len(part.group.states)
    blur = DOUBLE_ROUNDING * np.abs(trials.points[:n]) + _column(noise.state)
    z, z_error = _regressors(group, trials.deviations, trials.points, blur)
    left = trials.slopes - trials.points[:n] if group.discrete else trials.slopes
    error = np.zeros_like(left) + _column(noise.derivative)
    if group.disturbance is not None:
        error += _column(group.disturbance.rms or group.disturbance.max)
    if noise.energy is not None:
        error += np.abs(noise.energy).sum(axis=1)[:, None] / np.sqrt(schedule.samples)
    penalty: Floats | float = 1.0
    if group.discrete:
        error += blur
    elif not part.simulation.derivatives:
        k, x = np.flatnonzero(schedule.position[1:]), trials.deviations[:, :n]
        left = (trials.slopes[k] + trials.ends[k]) / 2
        trapezoid = np.abs((x[k + 1] - x[k]) / schedule.step - left)
        if noise.quadrature is not None:  # data that breaks the declared bound would be refused
            breach = (4 * trapezoid / (_column(noise.quadrature) + 1e-300)).max(axis=(0, 1))
            penalty = np.clip(breach, 1.0, 1e30) ** 8
            trapezoid = np.maximum(trapezoid, _column(noise.quadrature))
        error = error[k] + trapezoid + 2 * blur / schedule.step
        following = trials.deviations[k + 1]
        if group.hold == "constant":
            following[:, n:] = trials.deviations[k, n:]
        z = (z[:, k] + _regressors(group, following, trials.points, blur)[0]) / 2
        z_error = z_error[:, k]
    defined = np.isfinite(z + z_error).all(axis=(0, 1))
    z[..., ~defined] = 0.0
    score = penalty * _score(group, *_coefficient_box(group, z, z_error, left, error))
    return np.where(defined, score, np.inf)


def _column(per_state: tuple[float, ...] | None) -> Floats:
    return np.array(per_state or (0.0,))[:, None]


def _regressors(
    group: SubsystemGroup, deviations: Floats, points: Floats, blur: Floats
) -> tuple[Floats, Floats]:
    """The terms (terms, samples, trajectories), and their errors if states are off by `blur`."""
    exact, point = deviations.swapaxes(1, 2), points.T
    shift = np.vstack([blur, np.zeros((len(group.inputs), blur.shape[1]))])
    blurred = (np.abs(deviations) + shift).swapaxes(1, 2) if blur.any() else None
    z = np.array([term.evaluate(exact, point) for term in group.terms])
    error = DOUBLE_ROUNDING * np.abs(z)
    for column, term in enumerate(group.terms):
        if not isinstance(term, MonomialTerm):
            doubt = shift.T + DOUBLE_ROUNDING * np.abs(exact + point)
            error[column] += (np.abs(term.gradient(exact, point)) * doubt).sum(axis=2)
        elif blurred is not None:
            error[column] += term.evaluate(blurred, point) - np.abs(z[column])
    return z, error


def _coefficient_box(
    group: SubsystemGroup, z: Floats, z_error: Floats, left: Floats, error: Floats
) -> tuple[Floats, Floats]:
    """The least-squares Theta and its half-widths, both (terms, states, trajectories).

    Theta = Z^+ left, and its half-widths are |Z^+| (error + z_error |Theta|).
    """
    centre = np.zeros((len(z), *left.shape[1:]))
    width = np.zeros_like(centre)
    for allowed in dict.fromkeys(group.allowed):
        columns = np.flatnonzero(allowed)
        if not len(columns):
            continue
        rows = [k for k, row in enumerate(group.allowed) if row == allowed]
        inverse = pseudoinverses(z[columns])
        fitted = np.einsum("ctn,tkn->ckn", inverse, left[:, rows])
        bound = error[:, rows] + np.einsum("ctn,ckn->tkn", z_error[columns], np.abs(fitted))
        centre[columns[:, None], rows] = fitted
        width[columns[:, None], rows] = np.einsum("ctn,tkn->ckn", np.abs(inverse), bound)
    return centre, width


def _score(group: SubsystemGroup, centre: Floats, width: Floats) -> Floats:
    # A term with an input has degree 0 here, any other function 1, and the constant is left out.
    n = len(group.states)
    functions = [int(max(term.signals) < n) for term in group.functions]
    others = [*[0] * len(group.inputs), *functions, *[-1] * group.unknown_offset]
    degrees = np.array([*map(sum, group.dictionary), *others])
    sizes, widths = np.abs(centre).max(axis=1), width.max(axis=1)
    # The input cancels other terms, so their size times the relative doubt in B is left over.
    leftover = widths[degrees == 0].sum(axis=0) / (sizes[degrees == 0].max(axis=0) + 1e-100)
    doubts = widths + np.minimum(leftover, 1.0) * sizes
    # A doubt w in a term of degree d bites at |x| ~ w^(-1/(d-1)); in a linear one, only if large.
    score = 10 * (doubts[degrees == 1].sum(axis=0) + np.minimum(leftover, 1.0)) ** 2
    for degree in range(2, group.degree + 1):
        score += doubts[degrees == degree].sum(axis=0) ** (1 / (degree - 1))
    return score
