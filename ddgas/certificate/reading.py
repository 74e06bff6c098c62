"""Reading a certificate's JSON into arrays. Nothing here judges the claim."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ddgas import limits
from ddgas.certificate import schema
from ddgas.certificate.content import VERSION, Bounds, NetworkProof, Settling, SmallGain
from ddgas.certificate.designs import Designs
from ddgas.certificate.duplicates import require_distinct_keys
from ddgas.certificate.entries.arrays import stacked
from ddgas.certificate.entries.forms import read_form
from ddgas.certificate.entries.groups import read_group
from ddgas.certificate.entries.links import read_graph, read_learned_links
from ddgas.certificate.entries.plants import read_plants
from ddgas.certificate.entries.subsystems import read_designs, read_subsystems
from ddgas.certificate.plants import Plants
from ddgas.errors import FalseCertificate, InputError
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.work import pieces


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
        require_distinct_keys(text)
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
    if type(label.version) is int and label.version > VERSION:
        raise InputError(
            f"{path}: certificate version {label.version} is newer than this ddgas reads "
            f"({VERSION}). Upgrade ddgas."
        )


def _certificate(document: schema.Document[msgspec.Raw]) -> NetworkProof:
    network = _known_network(document)
    learned, link_plants = read_learned_links(document.learned_links, network)
    network = replace(network, learned=learned)
    if document.version == 1 and network.default_requirement != "conditional":
        raise ValueError("it holds fields that version 1 does not have")
    if len(document.subsystems) != network.size:
        raise FalseCertificate(
            f"the certificate has {len(document.subsystems)} subsystems, "
            f"but its network has {network.size}"
        )
    plants, designs, composed = _subsystems(document, network)
    share = document.links.share + (document.learned_links.share if document.learned_links else [])
    settling = None
    if document.verdict == "practical":
        settling = Settling(composed["settling_level"], composed["settles_within"])
    return NetworkProof(
        network=network,
        verdict=document.verdict,
        decay_rate=document.decay_rate,
        radius=document.radius,
        bounds=Bounds(*msgspec.structs.astuple(document.bounds)),
        assumptions=document.assumptions,
        plants=plants,
        designs=designs,
        small_gain=SmallGain(
            document.composition, composed["weight"], composed["rho"], np.array(share, dtype=float)
        ),
        solver=document.solver,
        link_plants=link_plants,
        region=composed.get("region"),
        settling=settling,
        robustness=document.robustness,
        version=document.version,
    )


def _known_network(document: schema.Document[Any]) -> Network:
    groups, size = [], 0
    for entry in document.groups:
        groups.append(read_group(entry, size, document.time == "discrete"))
        size += entry.count
    if size > limits.SUBSYSTEMS:
        raise ValueError(f"it has more than {limits.SUBSYSTEMS:,} subsystems")
    if len({group.name for group in groups}) < len(groups):
        raise ValueError("two groups have one name, so its assumptions are ambiguous")
    return Network(document.name, tuple(groups), read_graph(document.links, groups))


def _subsystems(
    document: schema.Document[msgspec.Raw], network: Network
) -> tuple[tuple[Plants, ...], tuple[Designs, ...], dict[str, Floats]]:
    """Each group's plants, each form's designs, and the composition's fields of all members."""
    forms = [read_form(entry, network) for entry in document.forms]
    composed = _composed_fields(document, network)
    batches: dict[int, list[Designs]] = {}
    plants = []
    for group in network.groups:
        parts, first = [], None
        for cut in pieces(group.count, 1):
            members = range(group.first + cut.start, group.first + cut.stop)
            entries = read_subsystems(document.subsystems, group, members)
            first = first or entries[group.first].plant
            parts.append(read_plants(group, {i: e.plant for i, e in entries.items()}, first))
            _fill(composed, group, entries)
            alike: dict[tuple[int, tuple[str, ...]], dict[int, schema.Subsystem]] = {}
            for member, entry in entries.items():
                alike.setdefault((entry.proof.form, entry.controller.terms), {})[member] = entry
            for (index, _), some in alike.items():
                if index >= len(forms) or forms[index][0] is not group:
                    raise ValueError(f"{group.label(min(some))} names no form of its group")
                batches.setdefault(index, []).append(read_designs(*forms[index], some))
        plants.append(Plants.join(parts))
    designs = tuple(Designs.join(batches[index]) for index in sorted(batches))
    return tuple(plants), designs, composed


def _composed_fields(document: schema.Document[Any], network: Network) -> dict[str, Floats]:
    """Blank arrays for the fields that a claim of this kind gives every subsystem."""
    one, per_state = (network.size,), (network.size, network.graph.width)
    shapes: dict[str, tuple[int, ...]] = {"weight": one, "rho": one}
    if document.version > 1 and document.radius is not None:
        shapes["region"] = per_state
    if document.verdict == "practical":
        shapes |= {"settles_within": per_state, "settling_level": one}
    return {name: np.zeros(shape) for name, shape in shapes.items()}


def _fill(
    composed: dict[str, Floats], group: SubsystemGroup, entries: dict[int, schema.Subsystem]
) -> None:
    n = len(group.states)
    own = np.s_[min(entries) : max(entries) + 1, :n]
    for name in ("weight", "rho", "region", "settles_within", "settling_level"):
        values = {member: getattr(entry, name) for member, entry in entries.items()}
        if (table := composed.get(name)) is not None:
            table[own[: table.ndim]] = stacked(group, values, (n,) * (table.ndim - 1), name)
        elif stray := [member for member, value in values.items() if value is not None]:
            raise FalseCertificate(f"{group.label(stray[0])}: nothing proves its `{name}`")
