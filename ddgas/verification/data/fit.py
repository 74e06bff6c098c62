"""Whether the stored sets hold every plant that fits the samples, and at least one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Bools, Floats, Ints, everywhere
from ddgas.model.ball import Ball
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper
from ddgas.verification.conditions import Conditions
from ddgas.verification.data.binding import narrowed
from ddgas.verification.data.box import enclose
from ddgas.verification.data.clocks import clock_facts
from ddgas.verification.data.ellipsoid import covers, ellipsoids
from ddgas.verification.data.equations import equations
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.gather import gather
from ddgas.verification.data.quadrature import estimate_quadrature
from ddgas.verification.data.weights import square_systems
from ddgas.verification.data.witness import fits, fits_rms

_ANOTHER_PROCESSOR = 1.01  # by this factor its estimate of the quadrature error may be larger
_NEGLIGIBLE = 1e-9  # an estimate below this share of |x'| is the rounding of the fit


@dataclass(frozen=True, eq=False)
class _Claim:
    """What a certificate says of some members. The arrays are (members, states, columns)."""

    evidence: Evidence
    plants: Plants
    centre: Floats
    radius: Floats
    witness: Floats
    version: int


def data_conditions(
    certificate: NetworkProof, samples: Samples, mapper: Mapper
) -> Iterator[tuple[Ints, Conditions]]:
    """Condition 1, for a few members at a time: their numbers, and what holds for each.

    It presumes `set_conditions`, which need no samples.
    """
    windows = np.concatenate([plants.window for plants in certificate.plants])
    parts = [part for whole in gather(certificate.network, samples) for part in whole.split()]
    suited = np.zeros(len(windows), dtype=bool)
    parts = [each for part in parts for each in _by_window(part, windows[part.members])]
    for part in parts:
        suited[part.members] = _suits(part, int(windows[part.members[0]]))
    yield np.arange(len(windows)), {"its integration window does not suit its samples": suited}
    if suited.all():
        yield _quadrature_conditions(certificate, parts, windows)
        yield from mapper(_check_claim, (_claim(certificate, part) for part in parts))


def _by_window(part: Evidence, windows: Ints) -> list[Evidence]:
    if (windows == windows[0]).all():
        return [part]
    return [part[windows == window] for window in np.unique(windows)]


def _suits(evidence: Evidence, window: int) -> bool:
    """An energy bound is on single steps, so it allows no longer window."""
    longest = evidence.recording.length - 1 if evidence.group.noise.energy is None else 1
    return 1 <= window <= longest if evidence.is_integral else window == 0


def _quadrature_conditions(
    certificate: NetworkProof, parts: list[Evidence], windows: Ints
) -> tuple[Ints, Conditions]:
    estimate = estimate_quadrature(certificate.network, parts, windows)
    stored = np.zeros_like(estimate.bound)
    for group, plants in zip(certificate.network.groups, certificate.plants, strict=True):
        stored[group.first : group.first + group.count, : len(group.states)] = plants.quadrature
    allowed = _ANOTHER_PROCESSOR * stored + _NEGLIGIBLE * estimate.slope
    return np.arange(len(windows)), {
        "its samples are too slow for the quadrature error to be estimated": (
            estimate.speed <= _ANOTHER_PROCESSOR
        ),
        "its quadrature bound is below the one that its samples give": everywhere(
            estimate.bound <= allowed
        ),
    }


def _claim(certificate: NetworkProof, evidence: Evidence) -> _Claim:
    group, links = evidence.group, certificate.link_plants
    whole = certificate.plants[certificate.network.position_of(group.first)]
    plants = whole[evidence.members - group.first]
    centre, radius, witness = (
        np.where(evidence.mask, evidence.joined(getattr(plants, name), getattr(links, name)), 0.0)
        for name in ("centre", "radius", "witness")
    )
    return _Claim(evidence, plants, centre, radius, witness, certificate.version)


@np.errstate(all="ignore")
def _check_claim(claim: _Claim) -> tuple[Ints, Conditions]:
    evidence, plants, witness = claim.evidence, claim.plants, claim.witness
    group, window = evidence.group, int(plants.window[0])
    system = equations(evidence, plants.quadrature, window)
    if system.is_short:  # then nothing could contradict the model, and no error can be estimated
        return evidence.members, {"it has too few samples": np.zeros(len(witness), dtype=bool)}
    residual = system.residual(witness)
    box = enclose(group, system, witness, residual)
    box = narrowed(group, system, witness, residual, box, plants.binding)
    inside = (box - claim.centre).magnitude() <= claim.radius
    covered = np.ones(len(witness), dtype=bool)
    if plants.ellipsoid.shape[1]:
        derived, hull = ellipsoids(
            square_systems(system, residual), claim.centre, box, len(group.terms)
        )
        inside |= hull <= claim.radius
        covered = covers(plants.ellipsoid, derived, group.mask)
    fitting = fits(group, residual) & fits_rms(group, system, witness)
    return evidence.members, {
        "its witness plant does not fit its samples": everywhere(fitting),
        "its samples allow plants outside the stored box": everywhere(inside[:, evidence.mask]),
        "its samples allow plants outside the stored ellipsoid": covered,
        "its witness plant does not fit every single step of its samples": _fits_steps(claim),
        "its `step`, `time_error` or `skew` is not that of its samples": _states_its_clock(claim),
    }


def _fits_steps(claim: _Claim) -> Bools:
    """A window of several steps does not see one bad sample in its middle."""
    group, plants = claim.evidence.group, claim.plants
    if plants.window[0] <= 1:
        return np.ones(len(claim.witness), dtype=bool)
    steps = equations(claim.evidence, plants.quadrature, 1)
    if claim.version == 1:  # its witness was fitted to the windows alone, so the box stands in
        plant = Ball(claim.centre, claim.radius)
        return everywhere(fits(group, steps.targets - steps.regressors @ plant.mT))
    fitting = fits(group, steps.residual(claim.witness)) & fits_rms(group, steps, claim.witness)
    return everywhere(fitting)


def _states_its_clock(claim: _Claim) -> Bools:
    facts = clock_facts(claim.evidence)
    if claim.version == 1:  # it states that linked members were sampled at the same instants
        return np.asarray(facts["skew"] == 0)
    return np.all([getattr(claim.plants, name) == value for name, value in facts.items()], axis=0)
