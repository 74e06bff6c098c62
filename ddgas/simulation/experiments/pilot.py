"""Choosing a group's input amplitude, by trying a ladder of them on a few uncoupled members."""

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import evaluate
from ddgas.model.samples import DOUBLE_ROUNDING
from ddgas.simulation.experiments.draws import excitation, stream, symmetric
from ddgas.simulation.experiments.experiment import Experiment, Schedule
from ddgas.simulation.experiments.plant import Part, Plant
from ddgas.simulation.experiments.stepping import largest

LADDER = np.array([0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6])
_FALLBACK = 1.0
_TRIALS = 4
_LONGEST = 200  # samples, or twice the regressors
_FEWEST_SUBSTEPS = 4
_MOST_SUBSTEPS = 256
_SLOPPY = 64  # times the usual error, which a few times more substeps would mend
_GOOD_ENOUGH = 1.5  # the gentlest rung within this factor of the best one wins


def choose_amplitude(part: Part, schedule: Schedule, start: Floats, seed: int) -> float:
    """The amplitude that fixes the plant's coefficients best, for starts within +-`start`."""
    group = part.group
    samples = min(schedule.samples, max(_LONGEST, 2 * len(group.regressors)))
    trial = Schedule(samples, -(-samples // schedule.run_length), schedule.step)
    # Every rung gets the same members, starts and signal, so that only the amplitude differs.
    chosen = np.arange(_TRIALS) * group.count // _TRIALS
    plant = Plant.uncoupled(part, np.tile(chosen, len(LADDER)))
    rng = stream(seed, part.index, "pilot")
    starts = symmetric(rng, trial.runs, _TRIALS, len(start)) * start
    signal = excitation(rng, samples, schedule.run_length, _TRIALS, len(group.inputs))
    inputs = np.tile(signal, (1, len(LADDER), 1)) * np.repeat(LADDER, _TRIALS)[:, None]
    starts = np.tile(starts, (1, len(LADDER), 1))
    experiment = Experiment(plant, trial, starts + group.state_offset, inputs + group.input_offset)
    try:
        states, slopes, ends, alive = _run_trials(experiment, not part.simulation.derivatives)
    except InputError:  # a black box may refuse wild inputs; if it is broken, collection says so
        return _FALLBACK
    x, u = states - group.state_offset, inputs
    x, u, slopes, ends = (values.swapaxes(0, 1)[alive] for values in (x, u, slopes, ends))
    scores = np.full(len(alive), np.inf)
    if alive.any():
        scores[alive] = _uncertainty(part, trial, x, u, slopes, ends)
    worst = np.nan_to_num(scores, nan=np.inf, posinf=np.inf).reshape(-1, _TRIALS).max(axis=1)
    if not np.isfinite(worst.min()):
        return _FALLBACK
    return float(LADDER[np.argmax(worst <= _GOOD_ENOUGH * worst.min())])


def _run_trials(experiment: Experiment, with_ends: bool) -> tuple[Floats, Floats, Floats, Bools]:
    """States, slopes after and before each step, and the rows whose rung was easy to integrate."""
    states = np.zeros((experiment.schedule.samples, *experiment.starts.shape[1:]))
    slopes, ends = np.zeros_like(states), np.zeros_like(states)
    offset = experiment.plant.state_offset
    alive = np.ones(len(offset), dtype=bool)
    size = 2.0**-20 * largest(offset)
    substeps = _FEWEST_SUBSTEPS
    for k, _, interval, goes_on in experiment.walk(states):
        slopes[k] = interval.slope
        if not goes_on:
            continue
        size = np.maximum(size, largest(interval.x - offset))
        # The gentlest rung sets the effort, and rungs that need much more drop out.
        while True:
            end, error = interval.cross(substeps, precise=False)
            excess = largest(error) / (np.maximum(size, largest(end - offset)) + 1e-300)
            if excess[:_TRIALS].max() <= 1 or k or substeps >= _MOST_SUBSTEPS:
                break
            substeps *= 2
        alive &= excess <= _SLOPPY
        if not alive.any():
            break
        states[k + 1] = np.where(alive[:, None], end, offset)
        if with_ends:
            ends[k] = interval.final_slope(end)
    alive &= (np.abs(states) < 1e12).all(axis=(0, 2)) & np.isfinite(slopes + ends).all(axis=(0, 2))
    rungs = alive.reshape(-1, _TRIALS).min(axis=1)
    # A few trials miss the network's wildest members, so the next rung must have come through too.
    rungs[1:] &= np.append(rungs[2:], False)
    return states, slopes, ends, np.repeat(rungs, _TRIALS)


def _uncertainty(
    part: Part, trial: Schedule, x: Floats, u: Floats, slopes: Floats, ends: Floats
) -> Floats:
    """For each trajectory, roughly the inverse of the radius that its data could certify."""
    group, noise = part.group, part.group.noise
    terms = evaluate(group.dictionary, x)
    blur = DOUBLE_ROUNDING * np.abs(group.state_offset) + np.array(noise.state or 0.0)
    smear = evaluate(group.dictionary, np.abs(x) + blur) - np.abs(terms)
    z = np.concatenate([terms, u], axis=-1)
    z_error = DOUBLE_ROUNDING * np.abs(z) + np.concatenate([smear, np.zeros_like(u)], axis=-1)
    error = np.zeros_like(slopes) + np.array(noise.derivative or 0.0)
    if noise.energy is not None:
        error += np.abs(noise.energy).sum(axis=1) / np.sqrt(trial.samples)
    penalty = 1.0
    if not part.simulation.derivatives:
        k = np.flatnonzero(trial.position[1:])
        mean = (slopes[:, k] + ends[:, k]) / 2
        trapezoid = np.abs((x[:, k + 1] - x[:, k]) / trial.step - mean)
        if noise.quadrature is not None:  # data that breaks the declared bound would be refused
            breach = (4 * trapezoid / (np.array(noise.quadrature) + 1e-300)).max(axis=(1, 2))
            penalty = np.clip(breach, 1.0, 1e30) ** 8
            trapezoid = np.maximum(trapezoid, noise.quadrature)
        error = error[:, k] + trapezoid + 2 * blur / trial.step
        following = z[:, k + 1]
        if group.hold == "constant":
            following[..., len(group.dictionary) :] = u[:, k]
        z, z_error, slopes = (z[:, k] + following) / 2, z_error[:, k], mean
    return penalty * _score(group, *_coefficient_box(group, z, z_error, slopes, error))


def _coefficient_box(
    group: SubsystemGroup, z: Floats, z_error: Floats, slopes: Floats, error: Floats
) -> tuple[Floats, Floats]:
    """Centres and half-widths, (trajectories, regressors, states), of the least-squares [A B].

    LAPACK's rounding differs between machines, but only the choice of a rung depends on it.
    """
    centre = np.zeros((len(z), z.shape[-1], slopes.shape[-1]))
    width = np.zeros_like(centre)
    for allowed in dict.fromkeys(group.allowed):
        columns = np.flatnonzero(allowed)
        if not len(columns):
            continue
        rows = [k for k, row in enumerate(group.allowed) if row == allowed]
        scale = np.abs(z[..., columns]).max(axis=1, keepdims=True) + 1e-100
        left, values, right = np.linalg.svd(z[..., columns] / scale, full_matrices=False)
        values = np.maximum(values, 1e-13 * values[:, :1] + 1e-100)
        inverse = ((left / values[:, None]) @ right / scale).swapaxes(1, 2)
        fitted = inverse @ slopes[..., rows]
        bound = error[..., rows] + z_error[..., columns] @ np.abs(fitted)
        centre[:, columns[:, None], rows] = fitted
        width[:, columns[:, None], rows] = np.abs(inverse) @ bound
    return centre, width


def _score(group: SubsystemGroup, centre: Floats, width: Floats) -> Floats:
    degrees = np.array([*map(sum, group.dictionary), *[0] * len(group.inputs)])
    sizes, widths = np.abs(centre).max(axis=2), width.max(axis=2)
    # The input cancels other terms, so their size times the relative doubt in B is left over.
    leftover = widths[:, degrees == 0].sum(axis=1) / (sizes[:, degrees == 0].max(axis=1) + 1e-100)
    doubts = widths + np.minimum(leftover, 1.0)[:, None] * sizes
    # A doubt w in a term of degree d bites at |x| ~ w^(-1/(d-1)); in a linear one, only if large.
    score = 10 * (doubts[:, degrees == 1].sum(axis=1) + np.minimum(leftover, 1.0)) ** 2
    for degree in range(2, group.degree + 1):
        score += doubts[:, degrees == degree].sum(axis=1) ** (1 / (degree - 1))
    return score
