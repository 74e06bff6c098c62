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
from ddgas.certificate.designs import Designs, controller_terms
from ddgas.certificate.plants import Plants
from ddgas.certificate.sample_file import describe, encode_samples
from ddgas.errors import DdgasError
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import format_monomial
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper, meanwhile, pieces
from ddgas.runtime.files import atomic_write, write_through

# Designs with their form's position, their plants, weights and gains rho.
_Part = tuple[Designs, int, Plants, Floats, Floats]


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
    network, graph = certificate.network, certificate.network.graph
    document: schema.Document[Any] = schema.Document(
        schema.FORMAT,
        schema.VERSION,
        network.name,
        certificate.verdict,
        certificate.decay_rate,
        certificate.radius,
        certificate.assumptions,
        schema.BoundsEntry(**asdict(certificate.bounds)),
        certificate.small_gain.method,
        certificate.solver,
        reference,
        [_group(group) for group in network.groups],
        [_form(batch, network.position_of(batch.group.first)) for batch in certificate.designs],
        schema.Links(
            graph.complete,
            graph.couplings.tolist(),
            graph.source.tolist(),
            graph.target.tolist(),
            graph.kind.tolist(),
            certificate.small_gain.share.tolist(),
        ),
        [],
    )
    fields = list(msgspec.structs.asdict(document).items())[:-1]
    lines = [b'"%s": %s,\n' % (name.encode(), msgspec.json.encode(v)) for name, v in fields]
    return b"{\n" + b"".join(lines) + b'"subsystems": [\n'


def _group(group: SubsystemGroup) -> schema.GroupEntry:
    return schema.GroupEntry(
        group.name,
        group.count,
        group.states,
        group.inputs,
        list(group.regressors[: len(group.dictionary)]),
        [[group.regressors[c] for c in np.flatnonzero(row)] for row in group.mask],
        schema.OperatingPoint(group.state_offset, group.input_offset),
        schema.NoiseEntry(**asdict(group.noise)),
        group.hold,
    )


def _form(batch: Designs, position: int) -> schema.FormEntry:
    group, form = batch.group, batch.form
    return schema.FormEntry(
        position,
        form.dominated,
        [group.states[k] for k in form.actuated],
        [(group.states[k], group.regressors[c]) for k, c in form.absent],
        [format_monomial(term, group.states) for term in form.gram_basis],
    )


def _tasks(certificate: NetworkProof) -> Iterator[list[_Part]]:
    gain = certificate.small_gain
    for cut in pieces(certificate.network.size, 1):
        places = certificate.places[cut]
        parts = []
        for index in np.unique(places[:, 0]).tolist():
            batch = certificate.designs[index][places[places[:, 0] == index, 1]]
            plants = certificate.plants_of(batch)
            parts.append(
                (batch, index, plants, gain.weight[batch.members], gain.rho[batch.members])
            )
        yield parts


def _lines(parts: list[_Part]) -> bytes:
    entries = dict(pair for part in parts for pair in _subsystems(*part))
    return b",\n".join(msgspec.json.encode(entries[member]) for member in sorted(entries))


def _subsystems(
    batch: Designs, form: int, plants: Plants, weight: Floats, rho: Floats
) -> Iterator[tuple[int, schema.Subsystem]]:
    group = batch.group
    used = np.count_nonzero(batch.gains, axis=(0, 1))
    used[: len(group.states)] = 1
    every = controller_terms(group, batch.form)
    terms = tuple(format_monomial(every[c], group.states) for c in np.flatnonzero(used))
    point = None
    if any(group.state_offset + group.input_offset):
        point = schema.OperatingPoint(group.state_offset, group.input_offset)

    def rows(*arrays: np.ndarray) -> Iterator[tuple[Any, ...]]:
        return zip(*(array.tolist() for array in arrays), strict=True)

    claims = rows(
        batch.members, batch.P, weight, batch.gains[..., used > 0], batch.kappa, rho, batch.Pi
    )
    boxes = rows(*(getattr(plants, name) for name in schema.PlantBox.__struct_fields__))
    proofs = rows(*(getattr(batch, name) for name in schema.LocalProof.__struct_fields__[1:]))
    for (member, P, scale, gains, *iss), box, proof in zip(claims, boxes, proofs, strict=True):
        head = (group.member_name(member), group.states, group.inputs, P, scale)
        tail: tuple[Any, ...] = (
            *iss,
            schema.PlantBox(*box),
            schema.LocalProof(form, *proof),
            point,
        )
        yield member, schema.Subsystem(*head, schema.Controller(terms, gains), *tail)
