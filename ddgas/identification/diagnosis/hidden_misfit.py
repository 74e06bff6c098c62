"""Warnings for an error bound that covers a residual that does not look like noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.identification.diagnosis.case import Case, equation_starts, evidence_of
from ddgas.identification.diagnosis.causes import largest_fall, ranked_findings
from ddgas.identification.diagnosis.misfit import difference_from_noise, named_causes
from ddgas.identification.diagnosis.regression import NUMERICAL_FAILURES
from ddgas.identification.diagnosis.time_domain import quadrature_warnings
from ddgas.identification.diagnosis.whiteness import autocorrelation
from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import Noise, SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.equations import Evidence, equations, gather

_MOST_MEMBERS = 2  # that get a full diagnosis
_SMALL_NETWORK = 8  # up to this size, the most suspect member always gets one
_SUSPECT = 7.0  # the evidence, beyond the log of the number of members, that marks a member
_CLEAR_FALL = 2.0


@np.errstate(all="ignore")
def residual_warnings(
    network: Network, samples: Samples, plants: Sequence[Plants | None]
) -> list[str]:
    """Sentences on members that fit only because an error bound covers more than noise.

    All the members are screened at once, and the most suspect get a full diagnosis. `plants` has
    an entry for each group; a group whose entry is None is passed over.
    """
    fitted = {g.first: own for g, own in zip(network.groups, plants, strict=True) if own}
    warnings = quadrature_warnings(network, samples, fitted)
    watched = {g.first for g in network.groups if g.first in fitted and _declares_bound(g)}
    if not watched:
        return warnings
    gathered, suspicion = gather(network, samples), np.full(network.size, -np.inf)
    for evidence in gathered:
        for part in evidence.split() if evidence.group.first in watched else ():
            suspicion[part.members] = _suspicion(part)
    for rank, member in enumerate(np.argsort(-suspicion)[:_MOST_MEMBERS].tolist()):
        first, is_routine = network.group_of(member).first, network.size <= _SMALL_NETWORK
        is_suspect = suspicion[member] > _SUSPECT + np.log(network.size)
        if first not in watched or not (is_suspect or (is_routine and not rank)):
            continue
        quadrature, window = (
            fitted[first].quadrature[member - first],
            fitted[first].window[member - first],
        )
        case = Case(network, samples, gathered, evidence_of(gathered, member), quadrature)
        try:
            text = _structure_under_bound(case, int(window))
        except NUMERICAL_FAILURES:
            text = "the test of whether the declared bound hides a fault broke down numerically."
        if text:
            warnings.append(f"{network.label(member)}: {text}")
            watched.remove(first)  # one warning a group
    return warnings


def _declares_bound(group: SubsystemGroup) -> bool:
    return group.disturbance is not None or not replace(group.noise, quadrature=None).is_zero


def _suspicion(evidence: Evidence) -> Floats:
    """Per member, minus the log of the chance that white noise would look as its residual does.

    The tests are the residual's serial correlation, its peak, and its correlation with simple
    terms that the model may lack. A correlation r has the chance (1 - r^2)^(freedom / 2).
    """
    count, n = len(evidence.members), len(evidence.group.states)
    system, starts = equations(evidence, np.zeros((count, n)), 1), equation_starts(evidence, 1)
    Z, signals = np.nan_to_num(system.regressors.mid), evidence.signals.mid
    x, neighbouring = signals[:, starts], (starts + np.array([[-1], [1]])) % signals.shape[1]
    probes = [np.ones((*x.shape[:2], 1)), evidence.drive.mid[:, starts], x * x, x * x * x]
    probes += [signals[:, rows, n:] for rows in neighbouring]
    largest = np.zeros(count)
    for unknown in np.unique(system.mask[: len(evidence.group.measured)], axis=0):
        basis = np.linalg.qr(Z[..., unknown])[0]
        residual = _unit_remainder(basis, system.targets.mid[..., (system.mask == unknown).all(1)])
        correlations = (
            np.abs(residual.mT @ _unit_remainder(basis, np.concatenate(probes, -1))).max(-1),
            np.abs(autocorrelation(np.moveaxis(residual, 1, 0), evidence.history + 1)),
            np.abs(residual).max(1) * 0.7,  # the best of all the samples, so discounted
        )
        unexplained = np.maximum(1 - np.max(correlations, axis=(0, 2)) ** 2, 1e-30)
        largest = np.maximum(largest, -(len(starts) - unknown.sum() - 1) / 2 * np.log(unexplained))
    return np.nan_to_num(largest)


def _unit_remainder(basis: Floats, columns: Floats) -> Floats:
    """The columns less their part in an orthonormal basis, at length 1; zero if nothing is left."""
    left = columns - basis @ (basis.mT @ columns)
    length, whole = (np.sqrt(np.einsum("mkc,mkc->mc", a, a))[:, None] for a in (left, columns))
    return left / np.where(length > 1e-10 * whole, length, np.inf)


def _structure_under_bound(case: Case, window: int) -> str | None:
    """What the residual holds besides noise, in the equations that need the declared bound."""
    group = case.group
    undeclared = replace(group, noise=Noise(quadrature=group.noise.quadrature), disturbance=None)
    bare = case.with_group(undeclared)
    states = np.flatnonzero(~bare.regression.fitting)
    if not states.size:
        return None
    if group.disturbance is not None:
        return _model_error_as_disturbance(bare, states)
    opening = "the declared `noise` covers a residual that does not look like noise"
    closing = "Noise is left out of the closed loop, so the claim may be false for the real plant."
    if named := named_causes(bare, states, window):
        return f"{opening}. {named.explanation} {closing}"
    if difference := difference_from_noise(bare, states):
        return f"{opening}: {difference}. A term or a state may be missing. {closing}"
    return None


def _model_error_as_disturbance(bare: Case, states: Ints) -> str | None:
    """A disturbance may be slow or spiky, so only a cause that explains most of it is reported."""
    for best in ranked_findings(bare, states, ("bad_row", "constant", "missing_state"))[:1]:
        factor = largest_fall(bare, best, states)
        if factor > _CLEAR_FALL and (factor > 2 * _CLEAR_FALL or not best.may_mimic):
            return (
                "the declared `disturbance` covers a residual that is mostly an error of the "
                f"model. {best.text} {best.remedy} Such an error grows with the signals, so the "
                "bound may not hold outside the logged range."
            )
    return None
