"""Reading a certificate's JSON into arrays. Nothing here judges the claim."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ddgas import limits
from ddgas.certificate import schema
from ddgas.certificate.content import Bounds, NetworkProof, SmallGain
from ddgas.certificate.designs import Designs, Form, SosDesigns, array_shapes, controller_terms
from ddgas.certificate.header import read_form, read_network, shaped
from ddgas.certificate.plants import Plants, binding_size, no_ellipsoid
from ddgas.errors import FalseCertificate, InputError
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import parse_monomial
from ddgas.model.work import pieces

_SUBSYSTEM = msgspec.json.Decoder(schema.Subsystem)


class _Label(msgspec.Struct):
    format: Any = None
    version: Any = None


def read_certificate(path: Path) -> tuple[NetworkProof, schema.SampleFile]:
    """A certificate as stored, unchecked, and the sample file that it names."""
    remedy = "Run `ddgas synth` to write it again."
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file. Name a ddgas certificate.")
        if path.stat().st_size > limits.CERTIFICATE_BYTES:
            raise InputError(f"{path}: larger than any certificate. Name a ddgas certificate.")
        text = path.read_bytes()
        if encoding := {b"\xef\xbb": "utf-8-sig", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}.get(
            text[:2]
        ):
            text = text.decode(encoding).encode()
        _require_known_format(path, msgspec.json.decode(text, type=_Label))
        document = msgspec.json.decode(text, type=schema.Document[msgspec.Raw])
        return _certificate(document), document.samples
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a readable certificate.") from error
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: malformed certificate: {error}. {remedy}") from error
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid JSON ({error}); it may be truncated, or hold NaN. {remedy}"
        ) from error
    except ValueError as error:
        raise InputError(f"{path}: malformed certificate: {error}. {remedy}") from error


def _require_known_format(path: Path, label: _Label) -> None:
    if label.format != schema.FORMAT:
        raise InputError(
            f"{path}: its `format` is not {schema.FORMAT!r}. Name a ddgas certificate."
        )
    if type(label.version) is int and label.version > schema.VERSION:
        raise InputError(
            f"{path}: certificate version {label.version} is newer than this ddgas reads "
            f"({schema.VERSION}). Upgrade ddgas."
        )


def _certificate(document: schema.Document[msgspec.Raw]) -> NetworkProof:
    network = read_network(document)
    if len(document.subsystems) != network.size:
        raise FalseCertificate(
            f"the certificate has {len(document.subsystems)} subsystems, "
            f"but its network has {network.size}"
        )
    forms = [read_form(entry, network) for entry in document.forms]
    batches: dict[int, list[Designs]] = {}
    plants, gains = [], []
    for group in network.groups:
        parts = []
        for cut in pieces(group.count, 1):
            members = range(group.first + cut.start, group.first + cut.stop)
            entries = {i: _entry(document.subsystems[i], group, i) for i in members}
            parts.append(_plants(group, entries))
            gains.append(np.array([(entry.weight, entry.rho) for entry in entries.values()]))
            alike: dict[tuple[int, tuple[str, ...]], dict[int, schema.Subsystem]] = {}
            for member, entry in entries.items():
                alike.setdefault((entry.proof.form, entry.controller.terms), {})[member] = entry
            for (index, terms), some in alike.items():
                if index >= len(forms) or forms[index][0] is not group:
                    raise ValueError(f"{group.label(min(some))} names no form of its group")
                batches.setdefault(index, []).append(_designs(*forms[index], terms, some))
        plants.append(Plants.join(parts))
    weight, rho = np.concatenate(gains).T
    share = shaped(document.links.share, network.graph.source.shape, "links.share")
    return NetworkProof(
        network=network,
        verdict=document.verdict,
        decay_rate=document.decay_rate,
        radius=document.radius,
        bounds=Bounds(*msgspec.structs.astuple(document.bounds)),
        assumptions=document.assumptions,
        plants=tuple(plants),
        designs=tuple(Designs.join(batches[index]) for index in sorted(batches)),
        small_gain=SmallGain(document.composition, weight, rho, share),
        solver=document.solver,
    )


def _entry(raw: msgspec.Raw, group: SubsystemGroup, member: int) -> schema.Subsystem:
    try:
        entry = _SUBSYSTEM.decode(raw)
    except msgspec.ValidationError as error:
        raise ValueError(f"{group.label(member)}: {error}") from error
    point = entry.operating_point or schema.OperatingPoint(
        (0,) * len(entry.states), (0,) * len(entry.inputs)
    )
    stated = (entry.name, entry.states, entry.inputs, point.states, point.inputs)
    own = (
        group.member_name(member),
        group.states,
        group.inputs,
        group.state_offset,
        group.input_offset,
    )
    if stated != own:
        raise FalseCertificate(
            f"{group.label(member)}: its name, signals or operating point are not its group's"
        )
    return entry


def _stack(
    group: SubsystemGroup,
    members: Sequence[int],
    values: list[Any],
    shape: tuple[int, ...],
    name: str,
) -> Floats:
    """One field of several members, as an array."""
    try:
        return shaped(values, (len(values), *shape), name)
    except ValueError:
        for member, value in zip(members, values, strict=True):
            shaped(value, shape, f"{group.label(member)}: {name}")
        raise


def _plants(group: SubsystemGroup, entries: dict[int, schema.Subsystem]) -> Plants:
    shapes = dict.fromkeys(("centre", "radius", "witness"), group.mask.shape)
    named = any(entry.plant.binding for entry in entries.values())
    shapes |= {"quadrature": (len(group.states),), "binding": (binding_size(group) * named,)}
    arrays = {
        name: _stack(
            group, list(entries), [getattr(e.plant, name) for e in entries.values()], shape, name
        )
        for name, shape in shapes.items()
    }
    windows = np.array([entry.plant.window for entry in entries.values()])
    return Plants(
        binding=arrays.pop("binding").astype(np.int32),
        window=windows,
        ellipsoid=no_ellipsoid(group, len(entries)),
        **arrays,
    )


def _designs(
    group: SubsystemGroup, form: Form, terms: tuple[str, ...], entries: dict[int, schema.Subsystem]
) -> Designs:
    members, shapes, arrays = list(entries), array_shapes(group, form), {}
    for name, shape in (shapes | {"gains": (len(group.inputs), len(terms))}).items():
        holders: list[Any] = list(entries.values())
        if name not in schema.Subsystem.__struct_fields__:
            holders = [e.controller if name == "gains" else e.proof for e in holders]
        arrays[name] = _stack(group, members, [getattr(h, name) for h in holders], shape, name)

    stated = [parse_monomial(term, group.states) for term in terms]
    if len(set(stated)) < len(stated):
        raise ValueError(f"{group.label(members[0])}: its controller repeats a term")
    covered = controller_terms(group, form)
    gains = np.zeros((len(members), *shapes["gains"]))
    for term, text, column in zip(stated, terms, np.moveaxis(arrays["gains"], -1, 0), strict=True):
        if term in covered:
            gains[..., covered.index(term)] = column
        elif column.any():
            raise FalseCertificate(
                f"{group.label(members[column.any(1).argmax()])}: "
                f"its proof does not cover the controller's term {text}"
            )
    return SosDesigns(
        group=group, form=form, members=np.array(members), **(arrays | {"gains": gains})
    )
