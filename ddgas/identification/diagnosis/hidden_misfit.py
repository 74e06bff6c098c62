"""Warnings for a declared bound that covers a residual that does not look like noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.identification.diagnosis.case import Case, evidence_of
from ddgas.identification.diagnosis.misfit import (
    difference_from_noise,
    named_causes,
    ranked_findings,
)
from ddgas.identification.diagnosis.regression import rms
from ddgas.identification.diagnosis.whiteness import autocorrelation, fall
from ddgas.model.arrays import Floats
from ddgas.model.group import Noise, SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.equations import Evidence, equations, gather

_MOST_MEMBERS = 3  # that are looked at in full
_SUSPECT = 3.0  # in standard deviations
_FEW = 3  # so few members are all looked at in full
_CLEAR_FALL = 2.0


@np.errstate(all="ignore")
def residual_warnings(
    network: Network, samples: Samples, plants: Sequence[Plants | None]
) -> list[str]:
    """Sentences on members whose residual only fits because of a declared bound, and is no noise.

    All the members are screened at once, and the few most suspect ones get a full diagnosis.
    """
    if not any(map(_declared, network.groups)):
        return []
    gathered, suspicion = gather(network, samples), np.zeros(network.size)
    for evidence in gathered:
        if _declared(evidence.group) and plants[network.position_of(evidence.group.first)]:
            for part in evidence.split():
                suspicion[part.members] = _suspicion(part, network.size)
    warnings: dict[tuple[int, str], str] = {}
    for member in np.argsort(-suspicion)[:_MOST_MEMBERS].tolist():
        group, own = network.group_of(member), plants[network.position_of(member)]
        is_warned = any(first == group.first for first, _ in warnings)
        if suspicion[member] <= 0 or is_warned or own is None:
            continue
        quadrature, window = own.quadrature[member - group.first], own.window[member - group.first]
        case = Case(network, samples, gathered, evidence_of(gathered, member), quadrature)
        if text := _structure_under_bound(case, int(window)):
            warnings[group.first, text] = f"{network.label(member)}: {text}"
    return list(warnings.values())


def _declared(group: SubsystemGroup) -> bool:
    return group.disturbance is not None or not replace(group.noise, quadrature=None).is_zero


def _suspicion(evidence: Evidence, size: int) -> Floats:
    """Per member, how unlike noise its residual is; zero where chance explains that.

    It is the largest of some test statistics, each about standard normal for noise: the residual's
    serial correlation, its peak, and its correlation with simple terms that the model lacks.
    """
    count, n = len(evidence.members), len(evidence.group.states)
    system = equations(evidence, np.zeros((count, n)), 1)
    Z, length = np.nan_to_num(system.regressors.mid), system.targets.mid.shape[1]
    drive, x = evidence.drive.mid[:, :length], evidence.signals.mid[:, :length]
    if evidence.history > 1 or evidence.recording.run[-1]:
        x = Z[..., : x.shape[-1]]  # the linear terms, which line up with the equations
    probes = np.concatenate([np.ones((count, length, 1)), drive, x, x * x, x * x * x], -1)
    largest = np.zeros(count)
    for unknown in np.unique(system.mask[: len(evidence.group.measured)], axis=0):
        basis = np.linalg.qr(Z[..., unknown])[0]
        both = np.concatenate(
            [system.targets.mid[..., (system.mask == unknown).all(1)], probes], -1
        )
        left = both - basis @ (basis.mT @ both)
        lengths = np.linalg.norm(left, axis=1, keepdims=True)
        left = left / np.where(
            lengths > 1e-10 * np.linalg.norm(both, axis=1, keepdims=True), lengths, np.inf
        )
        residual, others = left[..., : -probes.shape[-1]], left[..., -probes.shape[-1] :]
        serial = autocorrelation(np.moveaxis(residual, 1, 0), evidence.history + 1)
        tests = (
            np.abs(residual.mT @ others).max(-1),
            np.abs(serial),
            np.abs(residual).max(1) / 1.5,
        )
        largest = np.maximum(largest, np.sqrt(length) * np.max(tests, axis=(0, 2)))
    return largest + 1e-9 if size <= _FEW else np.where(largest > _SUSPECT, largest, 0.0)


def _structure_under_bound(case: Case, window: int) -> str | None:
    """What the residual holds besides noise, in the equations that need the declared bound."""
    group = case.group
    bare = case.with_group(
        replace(group, noise=Noise(quadrature=group.noise.quadrature), disturbance=None)
    )
    states = np.flatnonzero(~bare.regression.fitting)
    if not states.size:
        return None
    if group.disturbance is not None:
        return _model_error_as_disturbance(bare, states)
    opening = "the declared `noise` covers a residual that does not look like noise"
    closing = "Noise is left out of the closed loop, so the claim may be false for the real plant."
    if named := named_causes(bare, states, window):
        return f"{opening}. {named.explanation} {closing}"
    if difference := difference_from_noise(bare, states, window):
        return f"{opening}: {difference}. A term or a state may be missing. {closing}"
    return None


def _model_error_as_disturbance(bare: Case, states: np.ndarray) -> str | None:
    """A disturbance may be slow or spiky, so only a cause that explains most of it is reported."""
    for best in ranked_findings(bare, states, ("bad_row", "constant", "missing_state"))[:1]:
        before, after = bare.regression, best.after.regression
        if max(fall(before, after, k) for k in states) > _CLEAR_FALL and rms(before.residual).any():
            return (
                "the declared `disturbance` covers a residual that is mostly an error of the "
                "model. "
                f"{best.text} {best.remedy} Such an error grows with the signals, so the bound may "
                "not hold outside the logged range."
            )
    return None
