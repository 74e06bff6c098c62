"""Whether a certificate is about a given spec and its data."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.errors import FalseCertificate
from ddgas.model.comparison import difference
from ddgas.model.samples import Samples
from ddgas.sources.spec import Spec
from ddgas.workflow.acquire import acquire
from ddgas.workflow.same_samples import sample_difference

_ROUNDING = 1 + 1e-12  # of a gain's norm, which another processor computes a little differently


def require_same_network(certificate: NetworkProof, spec: Spec) -> None:
    """Raise FalseCertificate unless the spec has the certificate's groups and couplings."""
    if found := difference(certificate.network, spec.network):
        raise _another(found)


def require_same_goals(certificate: NetworkProof, spec: Spec) -> None:
    """Raise FalseCertificate unless the certificate meets the spec's `synthesis` section."""
    goals, network = spec.goals, certificate.network
    if network.name != spec.name:
        raise _another(f"it is for {network.name!r}, not {spec.name!r}")
    if certificate.small_gain.method != goals.composition:
        raise _another("`composition` differs")
    if certificate.decay_rate < (goals.min_decay_rate or 0.0):
        raise _another("its decay rate is below `min_decay_rate`")
    for batch in certificate.designs:
        position = network.position_of(batch.group.first)
        kappa, pi = goals.kappa[position], goals.pi[position]
        if kappa is not None and (batch.kappa != kappa).any():
            raise _another(f"group {batch.group.name!r} differs in `kappa`")
        if pi is not None and (batch.Pi != pi * np.eye(batch.P.shape[-1])).any():
            raise _another(f"group {batch.group.name!r} differs in `pi`")
        if goals.max_gain and batch.gain_norms.max() > goals.max_gain * _ROUNDING:
            raise _another(f"a controller of group {batch.group.name!r} exceeds `max_gain`")


def require_same_samples(stored: Samples, spec: Spec, allow_code: bool = False) -> None:
    """Raise FalseCertificate unless the spec's logs or simulator give these samples."""
    growth = 1
    while True:  # `synth` may have collected more than the spec's `samples`
        acquired = acquire(spec, allow_code=allow_code, growth=growth, follow=stored)
        found = sample_difference(stored, acquired.samples, spec)
        if found is None:
            return
        if not (acquired.can_grow and _total(acquired.samples) < _total(stored)):
            raise FalseCertificate(
                "the certificate is for other data: the spec's logs or simulator give different "
                f"samples ({found}). Run `ddgas synth` again."
            )
        growth *= 2


def _total(samples: Samples) -> int:
    return sum(recording.count * recording.length for recording in samples)


def _another(difference: str) -> FalseCertificate:
    return FalseCertificate(
        f"the certificate is for another spec: {difference}. Run `ddgas synth` again."
    )
