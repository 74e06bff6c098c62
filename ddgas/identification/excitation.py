"""Terms that no amount of fitting can separate, and states that move too little."""

from dataclasses import replace
from typing import Any

import numpy as np

from ddgas.errors import DdgasError, InputError, PoorData
from ddgas.identification.task import Task
from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import Ball
from ddgas.model.samples import DOUBLE_ROUNDING, Samples
from ddgas.model.terms import MonomialTerm
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.system import Equations


def blind_spots(task: Task, system: Equations) -> Bools:
    """Where (members, states) a term x_k^(d+1), at coefficient 1, would change no digit of the fit.

    A state that hardly moves passes for a polynomial of any degree, and the misfit of a short
    dictionary would go unseen.
    """
    evidence, group = task.evidence, task.evidence.group
    # A quadrature error is far larger, and is stated as an assumption. A function may itself be
    # that power, or as near to it as the rounding.
    curved = any(not term.is_linear for each in evidence.links for term in each.kind.terms)
    if task.window or group.discrete or group.functions or curved:
        return np.zeros((len(evidence.members), len(group.states)), dtype=bool)
    x = evidence.signals.mid[..., : len(group.states)]
    powers = x * x
    for _ in range(group.degree - 1):
        powers = powers * x
    known = system.regressors.mid[..., system.mask.any(0)]
    r: Any = np.linalg.qr(np.nan_to_num(np.concatenate([known, powers], -1)), mode="r")
    unexplained = np.linalg.norm(r[:, known.shape[-1] :, known.shape[-1] :], axis=1)
    signal = np.abs(system.targets.mid).mean(1).min(-1, keepdims=True)
    lost = unexplained < DOUBLE_ROUNDING * signal * np.sqrt(x.shape[1])
    return lost & (x.shape[1] > known.shape[-1])


@np.errstate(all="ignore")
def named_cause(task: Task, samples: Samples | None = None) -> DdgasError | None:
    """For a task of one member: a fault of its terms or its links that explains a failed fit."""
    evidence, system = task.evidence, task.equations()
    label = evidence.group.label(int(evidence.members[0]))
    if found := _undefined_term(evidence, samples or ()) or _copied_term(evidence):
        return InputError(f"{label}: {found}")
    if evidence.links and (
        found := _too_many_links(evidence, system) or _moving_together(evidence, system)
    ):
        return PoorData(f"{label}: {found}")
    return None


def _formula_columns(evidence: Evidence) -> list[int]:
    terms = [*evidence.group.terms]
    for each in evidence.links:
        terms += each.kind.terms * each.numbers.shape[1]
    return [c for c, term in enumerate(terms) if not isinstance(term, MonomialTerm)]


def _undefined_term(evidence: Evidence, samples: Samples) -> str | None:
    columns = _formula_columns(evidence)
    values = evidence.regressors()[0][:, columns]
    undefined = np.argwhere(~np.isfinite(values.mid + values.rad))
    if not len(undefined):
        return None
    (sample, column), member = undefined[0].tolist(), int(evidence.members[0])
    holders = (each for each in samples if each.first <= member < each.first + each.count)
    recording = next(holders, evidence.recording)
    logged = zip(evidence.group.measured, evidence.recording.states.values[0, sample], strict=True)
    return (
        f"the term {evidence.column_names(0)[columns[column]]} is undefined or overflows at "
        f"{recording.where(member, sample)}, or within that sample's error "
        f"({', '.join(f'{name} = {value:.6g}' for name, value in logged)}). "
        "Change the term, or leave that part of the log out with `span`."
    )


def _copied_term(evidence: Evidence) -> str | None:
    """A term that is a combination of others wherever the signals are, not just on this log."""
    if not (evidence.group.functions or evidence.links):
        return None
    draw, count = np.random.default_rng(0), 4 * evidence.mask.shape[1] + 20

    def scattered(signals: Ball) -> Ball:
        low, high = signals.mid.min(-2, keepdims=True), signals.mid.max(-2, keepdims=True)
        # The signals may have moved too little to tell a curve from a line.
        shares = draw.random((*low.shape[:-2], count, low.shape[-1]))
        return Ball(low + shares * (high - low) + draw.uniform(-1, 1, shares.shape))

    links = tuple(replace(each, states=scattered(each.states)) for each in evidence.links)
    values = replace(evidence, signals=scattered(evidence.signals), links=links).regressors()[0]
    defined = np.isfinite(values.mid + values.rad).all(1)
    names = np.array(evidence.column_names(0))
    for unknown in np.unique(evidence.mask, axis=0):
        if defined.sum() <= unknown.sum() or not (
            used := _dependent(values.mid[defined][:, unknown], 1e-12)
        ):
            continue
        *others, copy = names[unknown][used]
        if used[-1] >= unknown[: evidence.group.input_columns.stop].sum():
            what = f"a combination of {', '.join(others)}" if others else "zero everywhere"
            return (
                f"the term {copy} is {'a copy of other terms: it is ' * bool(others)}{what}, so no "
                "data can fix its coefficient. Remove it, or keep them apart with `terms`."
            )
    return None


def _dependent(columns: Floats, tolerance: float) -> list[int]:
    """The first column that earlier ones explain to this share of its size, after those ones."""
    unit = columns / (np.linalg.norm(columns, axis=0) + 1e-300)
    r: Any = np.linalg.qr(np.nan_to_num(unit), mode="r")
    weak = np.flatnonzero(np.abs(np.diagonal(r)) < tolerance)
    if not weak.size:
        return []
    last = int(weak[0])
    shares = np.abs(np.linalg.solve(r[:last, :last], r[:last, last]))
    return [*np.flatnonzero(shares > 1e-3 * shares.max(initial=1e-3)).tolist(), last]


def _too_many_links(evidence: Evidence, system: Equations) -> str | None:
    have, unknowns = system.targets.mid.shape[1], system.mask.sum(1)
    k, own = int(unknowns.argmax()), evidence.group.mask.sum(1)
    if have > unknowns[k]:
        return None
    links = sum(each.numbers.shape[1] for each in evidence.links)
    return (
        f"there are too few samples for its {links} learned link{'s' * (links > 1)}: the equation "
        f"of {evidence.group.states[k]} has {own[k]} unknown coefficients of its own and "
        f"{unknowns[k] - own[k]} in its links, and the data gives {have} equations. Record at "
        f"least {unknowns[k] + 1 - have} more samples, or give the known couplings and zeros."
    )


def _moving_together(evidence: Evidence, system: Equations) -> str | None:
    """A link's term that the other terms explain within its error, when the member's own do not."""
    Z, own = system.regressors[0], len(evidence.group.terms)
    blur = np.linalg.norm(Z.rad, axis=0) / (np.linalg.norm(Z.mid, axis=0) + 1e-300)
    names = evidence.column_names(0)
    sources = [-1] * own + [
        int(j) for each in evidence.links for j in each.labels[0] for _ in each.kind.terms
    ]
    for unknown in np.unique(system.mask, axis=0):
        columns = np.flatnonzero(unknown)
        tolerance = max(1e-13, 10 * min(blur[columns].max(initial=0.0), 0.01))
        used = columns[_dependent(Z.mid[:, columns], tolerance)]
        if not used.size or used[-1] < own:
            continue
        drivers = list(dict.fromkeys(str(sources[c]) for c in used if c >= own))
        if len(drivers) > 1:
            cause = f"its neighbours, subsystems {' and '.join(drivers)}, move together"
        elif used[0] < own:
            cause = f"it and its neighbour, subsystem {drivers[0]}, move together"
        else:
            cause = f"its neighbour, subsystem {drivers[0]}, moves too little"
        return (
            f"{cause}, so the data cannot fix the coefficients of "
            f"{', '.join(names[c] for c in used[-4:])}. Give each subsystem its own independent "
            "input signal and start, or give the coupling if you know it."
        )
    return None
