"""Why one member's data cannot be used, in the user's words."""

from dataclasses import replace
from typing import Any

import numpy as np

from ddgas.identification.regression import least_squares, minimax, settle, weighed
from ddgas.identification.task import Task
from ddgas.model.arrays import Bools, Floats
from ddgas.model.digits import rounded_up
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import evaluate, format_monomial, monomials, shifted
from ddgas.model.samples import DOUBLE_ROUNDING
from ddgas.verification.data.equations import Equations

_MOST_CANDIDATES = 300
_NOISE_HEADROOM = 2.0
_COARSE = 1e-3  # errors above this share of a regressor may be what hides the plant


def shortage(group: SubsystemGroup, system: Equations) -> str | None:
    """A complaint if there are too few equations for a misfit to show."""
    have, unknowns = system.targets.mid.shape[1], int(group.mask.sum(1).max())
    if have > unknowns:
        return None
    return (
        f"the data is too short: {have} equations for {unknowns} unknown coefficients per state "
        "can neither fix the plant nor show a misfit. "
        f"Record at least {unknowns + 1 - have} more samples, or shorten `monomials`."
    )


def weakest_signals(group: SubsystemGroup, regressors: Floats) -> list[str]:
    """The regressors of one member that are closest to a combination of the others."""
    used = np.flatnonzero(group.mask.any(0))
    columns = np.nan_to_num(regressors[:, used])
    scaled = np.nan_to_num(columns / (np.linalg.norm(columns, axis=0) + 1e-300))
    null = np.abs(np.linalg.svd(scaled, full_matrices=len(scaled) < len(used))[2][-1])
    strong = [c for c in np.argsort(-null)[:4] if null[c] > 0.1 * null.max()]
    return [group.regressors[used[c]] for c in sorted(strong)]


def poor_excitation(task: Task) -> str:
    """What lacks excitation, in data that leaves some coefficient unbounded."""
    group, regressors = task.evidence.group, task.equations().regressors
    if not np.isfinite(regressors.rad).all() or np.abs(regressors.mid).max() > 1e150:
        return "the monomials of its samples overflow. Rescale the states."
    blur = np.median(regressors.rad[0], 0) / (np.abs(regressors.mid[0]).max(0) + 1e-300)
    if blur.max() > _COARSE and np.linalg.matrix_rank(regressors.mid[0]) == len(blur):
        return (
            "the data is too coarse to fix the plant or show a misfit: rounding and state noise "
            f"blur {group.regressors[blur.argmax()]} by {100 * blur.max():.2g}% of its size. Log "
            "more digits or larger signals; if the values are exact, set `digits: 17` in `data`."
        )
    names = weakest_signals(group, regressors.mid[0])
    cause = f"{', '.join(names)} move together" if len(names) > 1 else f"{names[0]} stays at zero"
    remedy = "Record for longer or with a larger input, or shorten `monomials`."
    if set(names) & set(group.inputs):
        remedy = "Add an independent random signal to the input; feedback alone hides B."
    return (
        "the data is too dull to fix the plant or show a misfit (the rank condition fails): "
        f"{cause}, within the error bound. {remedy}"
    )


def blind_spots(task: Task, system: Equations) -> Bools:
    """Where (members, states) a term x_k^(d+1), at coefficient 1, would change no digit of the fit.

    A state that hardly moves passes for a polynomial of any degree, and the misfit of a short
    dictionary would go unseen.
    """
    group = task.evidence.group
    if task.window:  # the quadrature error is far larger, and is stated as an assumption
        return np.zeros((len(system.targets.mid), len(group.states)), dtype=bool)
    x = task.evidence.recording.states.values - group.state_offset
    powers = [shifted((0,) * x.shape[-1], k, group.degree + 1) for k in range(x.shape[-1])]
    known = system.regressors.mid[..., group.mask.any(0)]
    r: Any = np.linalg.qr(np.nan_to_num(np.concatenate([known, evaluate(powers, x)], -1)), mode="r")
    unexplained = np.linalg.norm(r[:, known.shape[-1] :, known.shape[-1] :], axis=1)
    signal = np.abs(system.targets.mid).mean(1).min(-1, keepdims=True)
    return (unexplained < DOUBLE_ROUNDING * signal * np.sqrt(x.shape[1])) & (
        x.shape[1] > known.shape[-1]
    )


def blindness(group: SubsystemGroup, state: int) -> str:
    """The complaint about a blind spot."""
    name = group.states[state]
    return (
        f"the data is too dull to show a misfit: {name} moves so little that a missing term "
        f"{name}^{group.degree + 1} would be lost in the rounding of the derivatives. "
        "Record for longer or with "
        "a larger input, or give the states in smaller units."
    )


def smallest_noise(task: Task) -> Floats:
    """Per member and state, a `noise.derivative` that fits, close to the least one."""
    group = task.evidence.group
    # The bound is on each step, however many steps the equations are later averaged over.
    bare = task.as_for(replace(group, noise=replace(group.noise, derivative=None, energy=None)))
    system = replace(bare, window=min(task.window, 1)).equations()
    residual = system.residual(least_squares(system, group.mask)[0])
    left = residual.mid
    for k in np.flatnonzero(group.mask.any(1)):
        regressors = system.regressors.mid[..., group.mask[k]]
        step = minimax(regressors, left[..., k], np.ones(left.shape[:2]))
        left[..., k] -= (regressors @ step[..., None])[..., 0]
    needed = (np.abs(left) - residual.rad).max(1).clip(0)
    if task.window > 1:  # errors in the states, which excuse a step, do not excuse a long window
        system = bare.equations()
        residual = system.residual(least_squares(system, group.mask)[0])
        needed = np.maximum(needed, (np.abs(residual.mid) - residual.rad).max(1))
    return needed


def misfit(task: Task, state: int) -> str:
    """Which equation does not fit, by how much, and what would explain it."""
    group, system = task.evidence.group, task.equations()
    residual = system.residual(least_squares(weighed(group, system), group.mask)[0])
    needed = smallest_noise(task)[0]
    left = np.abs(residual.mid[0, :, state]).max()
    signal = np.abs(system.targets.mid[0, :, state]).max()
    allowed = f"the error bound is {np.median(residual.rad[0, :, state]):.2g}"
    if group.noise.energy is not None:
        norm = float(np.linalg.norm(residual.mid[0], 2))
        allowed = f"a noise.energy of {rounded_up(1.02 * norm, 2):g} in every state would fit"
    # The least bound that fits is below the true one, and would shut the true plant out.
    bounds = ", ".join(f"{rounded_up(_NOISE_HEADROOM * each, 2):g}" for each in needed)
    remedies = [
        f"declare a noise bound that you know to be true, such as noise: {{derivative: [{bounds}]}}"
        f" ({_NOISE_HEADROOM:g} times the least that fits)"
    ]
    if task.window and group.noise.state is None:
        remedies.append("put the sensors' share of it under noise.state, which averages out")
    if cure := _missing_terms(task, state):
        remedies.insert(0, cure)
    return (
        f"the data contradicts the spec. The equation of {group.states[state]} leaves a misfit of "
        f"{left:.2g} ({100 * left / signal:.2g}% of its signal), and {allowed}. "
        f"To explain it, {', or '.join(remedies)}; `ddgas check` covers all members."
    )


def _missing_terms(task: Task, state: int) -> str | None:
    """The fewest extra regressors, found greedily, with which the equation fits."""
    group = task.evidence.group
    n, known = len(group.states), len(group.dictionary)
    constant = (0,) * n
    pool = (constant, *monomials(n, 1, group.degree + 2)[:_MOST_CANDIDATES])
    extra = tuple(term for term in pool if term not in group.dictionary)
    wide = replace(group, dictionary=group.dictionary + extra)
    system = task.as_for(wide).equations()
    names = [format_monomial(term, group.states) for term in wide.dictionary] + list(group.inputs)
    mask = np.insert(group.mask, [known] * len(extra), False, axis=1)
    boxed = replace(wide, noise=replace(wide.noise, energy=None))
    # An estimated quadrature error is that of the short dictionary, so a near fit must do.
    before = system.residual(least_squares(system, mask)[0]).mid[0, :, state]
    near = np.linalg.norm(before) / 100 * task.quadrature.any()
    spare = min(3, int((~mask[state]).sum()), len(before) - int(mask[state].sum()) - 1)
    chosen: list[int] = []
    for _ in range(spare):
        trials = []
        for column in np.flatnonzero(~mask[state]).tolist():
            trial = np.zeros_like(mask)
            trial[state] = mask[state] | (np.arange(len(names)) == column)
            plant = least_squares(system, trial)[0]
            size = np.linalg.norm(system.residual(plant).mid[0, :, state])
            trials.append((np.nan_to_num(size, nan=np.inf), column, trial, plant))
        size, column, trial, plant = min(trials, key=lambda each: each[:2])
        chosen.append(column)
        mask[state] = trial[state]
        if size < near or settle(boxed, system, trial, plant)[1][0, state]:
            return _wording(group, state, [names[c] for c in sorted(chosen)])
    return None


def _wording(group: SubsystemGroup, state: int, names: list[str]) -> str:
    steps = []
    if new := [name for name in names if name and name not in group.regressors]:
        steps.append(f"add {', '.join(new)} to `monomials`")
    if not group.mask[state].all() and any(names):
        steps.append(f"allow {', '.join(filter(None, names))} in `terms` of {group.states[state]}")
    if "" in names:
        steps.append("set `operating_point` to an equilibrium (a constant term fits)")
    return " and ".join(steps)
