"""A subsystem's set of plants."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from ddgas.certificate.entries.arrays import rows, stacked
from ddgas.certificate.entries.values import Index, Matrix, Vector
from ddgas.certificate.plants import CLOCK_FACTS, Plants
from ddgas.model.group import SubsystemGroup


class PlantBox(Struct, gc=False, omit_defaults=True):
    """Every plant that fits the samples is within `radius` of `centre`; `witness` is one."""

    centre: Matrix
    radius: Matrix
    witness: Matrix
    quadrature: Vector
    window: Index
    binding: list[Index] = []
    ellipsoid: list[Matrix] = []
    step: float = 0.0
    time_error: float = 0.0
    skew: float = 0.0


def write_plants(plants: Plants) -> Iterator[PlantBox]:
    """Each member's entry."""
    return (
        PlantBox(*row) for row in rows([getattr(plants, f) for f in PlantBox.__struct_fields__])
    )


def read_plants(group: SubsystemGroup, entries: dict[int, PlantBox], like: PlantBox) -> Plants:
    """The plants of some members, by number. They have the optional parts that `like` has."""
    n, terms = group.mask.shape
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("centre", "radius", "witness"), (n, terms))
    shapes |= {
        "quadrature": (n,),
        "binding": (len(like.binding),),
        "ellipsoid": (n * bool(like.ellipsoid), terms, terms),
    } | dict.fromkeys(CLOCK_FACTS, ())
    arrays = {
        name: stacked(group, {i: getattr(e, name) for i, e in entries.items()}, shape, name)
        for name, shape in shapes.items()
    }
    windows = np.array([entry.window for entry in entries.values()])
    return Plants(binding=arrays.pop("binding").astype(np.int32), window=windows, **arrays)
