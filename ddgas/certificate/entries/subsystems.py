"""A subsystem's entry: its controller, its claim and the witnesses of its proof."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from ddgas.certificate import schema
from ddgas.certificate.designs import (
    Designs,
    Form,
    SectorDesigns,
    SectorForm,
    SosDesigns,
    array_shapes,
    terms_of,
)
from ddgas.certificate.entries.arrays import rows, stacked
from ddgas.certificate.entries.groups import write_point
from ddgas.certificate.entries.plants import write_plants
from ddgas.certificate.plants import Plants
from ddgas.errors import FalseCertificate
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import format_monomial, parse_monomial
from ddgas.model.terms import parse_term

_DECODER = msgspec.json.Decoder(schema.Subsystem)


@dataclass(frozen=True, eq=False)
class Part:
    """Some members that share a form, with all that their entries hold."""

    designs: Designs
    form: int  # its position in `forms`
    plants: Plants
    composed: dict[str, Floats]  # the entries' fields that come from the composition, by name


def write_subsystems(part: Part) -> Iterator[tuple[int, schema.Subsystem]]:
    """Each member's number and entry."""
    batch, group = part.designs, part.designs.group
    used = np.count_nonzero(batch.gains, axis=(0, 1)) > 0
    used[: len(group.states)] = True
    terms = tuple(term.name for term, on in zip(batch.terms, used, strict=True) if on)
    claims = {"P": batch.P, "kappa": batch.kappa, "Pi": batch.Pi} | part.composed
    witnesses = [
        name
        for name in array_shapes(group, batch.form)
        if name in schema.LocalProof.__struct_fields__
    ]
    for (member, gains, point), claim, proof, plant in zip(
        rows([batch.members, batch.gains[..., used], group.points(batch.members)]),
        rows(list(claims.values())),
        rows([getattr(batch, name) for name in witnesses]),
        write_plants(part.plants),
        strict=True,
    ):
        yield (
            member,
            schema.Subsystem(
                name=group.member_name(member),
                states=group.states,
                inputs=group.inputs,
                controller=schema.Controller(terms, gains),
                plant=plant,
                proof=schema.LocalProof(part.form, **dict(zip(witnesses, proof, strict=True))),
                operating_point=write_point(group, point) if any(point) else None,
                **dict(zip(claims, claim, strict=True)),
            ),
        )


def read_subsystems(
    raw: list[msgspec.Raw], group: SubsystemGroup, members: range
) -> dict[int, schema.Subsystem]:
    """The entries of some of a group's members, which must agree with the group's own."""
    entries, n = {}, len(group.states)
    for member, point in zip(members, group.points(np.array(members)).tolist(), strict=True):
        try:
            entries[member] = entry = _DECODER.decode(raw[member])
        except msgspec.ValidationError as error:
            raise ValueError(f"{group.label(member)}: {error}") from error
        stated = entry.operating_point
        same = (
            [list(stated.states), list(stated.inputs)] == [point[:n], point[n:]]
            if stated
            else not any(point)
        )
        own = (group.member_name(member), group.states, group.inputs)
        if (entry.name, entry.states, entry.inputs) != own or not same:
            raise FalseCertificate(
                f"{group.label(member)}: its name, signals or operating point are not its group's"
            )
    return entries


def read_designs(
    group: SubsystemGroup, form: Form | SectorForm, entries: dict[int, schema.Subsystem]
) -> Designs:
    """The designs of members whose controllers list the same terms."""
    members, terms = np.array(list(entries)), next(iter(entries.values())).controller.terms
    shapes = array_shapes(group, form) | {"gains": (len(group.inputs), len(terms))}
    arrays = {}
    for name, shape in shapes.items():
        holders: dict[int, Any] = entries
        if name not in schema.Subsystem.__struct_fields__:
            holders = {i: e.controller if name == "gains" else e.proof for i, e in entries.items()}
        arrays[name] = stacked(
            group, {i: getattr(h, name) for i, h in holders.items()}, shape, name
        )
    stated = [_canonical(text, group) for text in terms]
    if len(set(stated)) < len(stated):
        raise ValueError(f"{group.label(members[0])}: its controller repeats a term")
    covered = [term.name for term in terms_of(group, form)]
    gains = np.zeros((len(members), len(group.inputs), len(covered)))
    for name, column in zip(stated, np.moveaxis(arrays.pop("gains"), -1, 0), strict=True):
        if name in covered:
            gains[..., covered.index(name)] = column
        elif column.any():
            raise FalseCertificate(
                f"{group.label(members[column.any(1).argmax()])}: "
                f"its proof does not cover the controller's term {name}"
            )
    if isinstance(form, SectorForm):
        return SectorDesigns(group=group, form=form, members=members, gains=gains, **arrays)
    return SosDesigns(group=group, form=form, members=members, gains=gains, **arrays)


def _canonical(text: str, group: SubsystemGroup) -> str:
    if text in group.regressors:
        return text
    try:
        return format_monomial(parse_monomial(text, group.states), group.states)
    except ValueError:
        if not group.functions:
            raise
        return parse_term(text, group.states).name
