"""A proof about a network, restated for the same network with its like groups merged, and back.

Only the order of the rows changes. `ddgas.model.merging` says which groups are merged.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Ints
from ddgas.model.group import OperatingPoint, SubsystemGroup
from ddgas.model.merging import Merger
from ddgas.model.network import Network
from ddgas.model.samples import Samples


def merged(proof: NetworkProof, samples: Samples | None) -> tuple[NetworkProof, Samples | None]:
    """The proof and its samples with like groups merged. The designs must cover every member."""
    shapes = [tuple(array.shape[1:] for array in each.arrays().values()) for each in proof.plants]
    merger = Merger(proof.network, shapes)
    if merger.changes_nothing:
        return proof, samples
    if samples is not None:
        window = np.concatenate([each.window for each in proof.plants])
        samples = merger.samples(samples, window[[each.first for each in samples]].tolist())
    return replace(
        proof,
        network=merger.network,
        plants=tuple(Plants.join([proof.plants[each] for each in part]) for part in merger.parts),
        designs=tuple(_merged_designs(merger, proof.designs)),
        **_reordered(proof, merger.old_number, merger.old_known_link, merger.old_learned_link),
    ), samples


def split(proof: NetworkProof, merger: Merger) -> NetworkProof:
    """A proof about `merger.network`, restated for the original groups."""
    groups, plants = list(merger.original.groups), {}
    for part, whole, fitted in zip(merger.parts, proof.network.groups, proof.plants, strict=True):
        start = 0
        for position in part:
            rows = slice(start, start + groups[position].count)
            groups[position] = _at_its_point(groups[position], whole, rows)
            plants[position], start = fitted[rows], rows.stop
    network = replace(merger.original, groups=tuple(groups))
    known, learned = np.argsort(merger.old_known_link), np.argsort(merger.old_learned_link)
    designs = _split_designs(merger, network, proof.designs)
    return replace(
        proof,
        network=network,
        plants=tuple(plants[position] for position in range(len(groups))),
        designs=tuple(sorted(designs, key=lambda batch: batch.members[0])),
        **_reordered(proof, merger.new_number, known, learned),
    )


def _reordered(proof: NetworkProof, members: Ints, known: Ints, learned: Ints) -> dict[str, Any]:
    """The fields that have a row per member or per link, with those rows in another order."""
    gain, settling = proof.small_gain, proof.settling
    share = gain.share[np.concatenate([known, len(known) + learned])]
    fields: dict[str, Any] = {
        "small_gain": replace(
            gain, weight=gain.weight[members], rho=gain.rho[members], share=share
        ),
        "link_plants": proof.link_plants[learned],
    }
    if proof.region is not None:
        fields["region"] = proof.region[members]
    if settling is not None:
        fields["settling"] = replace(settling, **{k: v[members] for k, v in vars(settling).items()})
    return fields


def _merged_designs(merger: Merger, designs: tuple[Designs, ...]) -> Iterator[Designs]:
    """One batch per merged group and form of proof."""
    alike: dict[tuple[int, Hashable], list[Designs]] = {}
    for batch in designs:
        position = merger.network.position_of(merger.new_number[batch.group.first])
        shapes = tuple(array.shape[1:] for array in batch.arrays().values())
        alike.setdefault((position, (batch.form, shapes)), []).append(batch)
    for (position, _), batches in alike.items():
        joined = Designs.join(batches)
        members = merger.new_number[joined.members]
        yield replace(joined, group=merger.network.groups[position], members=members)


def _split_designs(
    merger: Merger, network: Network, designs: tuple[Designs, ...]
) -> Iterator[Designs]:
    """One batch per original group and form of proof."""
    firsts = [group.first for group in network.groups]
    for batch in designs:
        batch = replace(batch, members=merger.old_number[batch.members])
        arrays = batch[np.argsort(batch.members)].arrays()
        positions = np.searchsorted(firsts, arrays["members"], side="right") - 1
        found, starts, counts = np.unique(positions, return_index=True, return_counts=True)
        for position, start, stop in zip(found, starts, starts + counts, strict=True):
            rows = {name: array[start:stop] for name, array in arrays.items()}
            yield replace(batch, group=network.groups[position], **rows)


def _at_its_point(group: SubsystemGroup, whole: SubsystemGroup, rows: slice) -> SubsystemGroup:
    """The group at the operating point of those rows of `whole`, which synthesis may have moved."""
    points = whole.operating_point.rows[slice(None) if whole.operating_point.is_shared else rows]
    if (points == group.operating_point.rows).all():
        return group
    return replace(group, operating_point=OperatingPoint(points))
