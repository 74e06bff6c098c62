"""Whether a certificate is about a given spec and its data."""

from dataclasses import fields

import numpy as np

from ddgas.acquire import acquire
from ddgas.certificate.content import Certificate
from ddgas.certificate.sample_file import describe, encode_samples
from ddgas.certificate.schema import SampleFile
from ddgas.errors import FalseCertificate
from ddgas.model.graph import Graph
from ddgas.model.network import Group
from ddgas.spec import Spec

_SPEC_KEYS = {
    "dictionary": "monomials",
    "allowed": "terms",
    "state_offset": "operating_point",
    "input_offset": "operating_point",
}


def require_same_network(certificate: Certificate, spec: Spec) -> None:
    """Raise FalseCertificate unless the spec has the certificate's groups and couplings."""
    ours, theirs = certificate.network, spec.network
    if len(ours.groups) != len(theirs.groups):
        raise _another("the number of groups differs")
    for own, other in zip(ours.groups, theirs.groups, strict=True):
        for name in (each.name for each in fields(Group)):
            if getattr(own, name) != getattr(other, name):
                raise _another(f"group {other.name!r} differs in `{_SPEC_KEYS.get(name, name)}`")
    same = zip(_links(ours.graph), _links(theirs.graph), strict=True)
    if not all(np.array_equal(*pair) for pair in same):
        raise _another("the links or their couplings differ")


def require_same_goals(certificate: Certificate, spec: Spec) -> None:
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
        if batch.gain_norms.max() > (goals.max_gain or np.inf):
            raise _another(f"a controller of group {batch.group.name!r} exceeds `max_gain`")


def require_same_data(reference: SampleFile, spec: Spec, allow_code: bool = False) -> None:
    """Raise FalseCertificate unless the spec's logs or simulator give exactly these samples."""
    growth = 1
    while True:  # `synth` may have collected more than the spec's `samples`
        acquired = acquire(spec, allow_code=allow_code, growth=growth)
        if describe(encode_samples(acquired.samples)).sha256 == reference.sha256:
            return
        if not acquired.can_grow:
            raise FalseCertificate(
                "the certificate is for other data: the spec's logs or simulator give different "
                "samples. Run `ddgas synth` again."
            )
        growth *= 2


def _links(graph: Graph) -> list[np.ndarray]:
    order = np.lexsort((graph.source, graph.target))
    ends = [graph.source[order], graph.target[order]]
    return [np.array(graph.complete), *ends, graph.couplings[graph.kind[order]]]


def _another(difference: str) -> FalseCertificate:
    return FalseCertificate(
        f"the certificate is for another spec: {difference}. Run `ddgas synth` again."
    )
