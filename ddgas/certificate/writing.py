"""Writing a certificate and its samples, so that a failure leaves an earlier pair intact."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ddgas.certificate import schema
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.entries.forms import write_form
from ddgas.certificate.entries.groups import write_group
from ddgas.certificate.entries.links import write_learned_links, write_links
from ddgas.certificate.entries.subsystems import Part, write_subsystems
from ddgas.certificate.sample_file import describe, encode_samples
from ddgas.errors import DdgasError
from ddgas.model.arrays import Ints
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper, meanwhile, pieces
from ddgas.runtime.files import atomic_write, write_through


def write_certificate(
    certificate: NetworkProof, samples: Samples, path: Path, mapper: Mapper = map
) -> None:
    """Write the certificate to `path`, and its samples beside it.

    The sample file is named by its content, so it never replaces one that is still in use.
    """
    added: list[Path] = []

    def store_samples() -> schema.SampleFile:
        content = encode_samples(samples)
        reference = describe(content)
        if not (beside := path.parent / reference.path).exists():
            added.append(beside)
        with atomic_write(beside) as stream:
            stream.write(content)
        return reference

    complete = False
    try:
        with atomic_write(path) as stream, meanwhile(mapper, store_samples) as stored:
            # The head comes last, as it names the samples; all such names are equally long.
            stream.seek(len(_head(certificate, describe(memoryview(b"")))))
            for number, lines in enumerate(mapper(_lines, _tasks(certificate))):
                stream.write(b",\n" * bool(number))
                write_through(stream, lines)
            stream.write(b"\n]}\n")
            stream.seek(0)
            stream.write(_head(certificate, stored()))
            complete = True
    except BaseException as error:
        # Once the draft is complete, an interrupt may have come after it took its place.
        if added and (not complete or isinstance(error, DdgasError)):
            with suppress(OSError):
                added[0].unlink()
        raise


def _head(certificate: NetworkProof, reference: schema.SampleFile) -> bytes:
    """All but the subsystems, a field a line, so that the claim is the first thing read."""
    network = certificate.network
    document: schema.Document[Any] = schema.Document(
        format=schema.FORMAT,
        version=1 if certificate.version == 1 else 2,
        name=network.name,
        verdict=certificate.verdict,
        time="discrete" if network.discrete else "continuous",
        decay_rate=certificate.decay_rate,
        radius=certificate.radius,
        assumptions=certificate.assumptions,
        bounds=schema.BoundsEntry(**asdict(certificate.bounds)),
        robustness=certificate.robustness,
        composition=certificate.small_gain.method,
        solver=certificate.solver,
        samples=reference,
        groups=[write_group(group) for group in network.groups],
        forms=[write_form(b, network.position_of(b.group.first)) for b in certificate.designs],
        links=write_links(certificate),
        learned_links=write_learned_links(certificate),
        subsystems=[],
    )
    fields = list(msgspec.structs.asdict(document).items())[:-1]
    lines = [b'"%s": %s,\n' % (name.encode(), msgspec.json.encode(v)) for name, v in fields]
    return b"{\n" + b"".join(lines) + b'"subsystems": [\n'


def _tasks(certificate: NetworkProof) -> Iterator[list[Part]]:
    composed = {"weight": certificate.small_gain.weight, "rho": certificate.small_gain.rho}
    if certificate.region is not None:
        composed["region"] = certificate.region
    if certificate.settling is not None:
        composed["settles_within"] = certificate.settling.within
        composed["settling_level"] = certificate.settling.level

    def part(index: int, places: Ints) -> Part:
        batch = certificate.designs[index][places[places[:, 0] == index, 1]]
        own = np.s_[batch.members, : len(batch.group.states)]
        fields = {name: values[own[: values.ndim]] for name, values in composed.items()}
        return Part(batch, index, certificate.plants_of(batch), fields)

    for cut in pieces(certificate.network.size, 1):
        places = certificate.places[cut]
        yield [part(index, places) for index in np.unique(places[:, 0]).tolist()]


def _lines(parts: list[Part]) -> bytes:
    entries = dict(pair for part in parts for pair in write_subsystems(part))
    return b",\n".join(msgspec.json.encode(entries[member]) for member in sorted(entries))
