"""The edges of the standard graphs."""

import numpy as np

from ddgas.model.arrays import Ints


def topology_edges(name: str, size: int, two_way: bool, columns: int = 1) -> tuple[Ints, Ints]:
    """Sources and targets, each edge once. A grid is numbered row by row, and is always two-way.

    >>> [ends.tolist() for ends in topology_edges("ring", 3, two_way=False)]
    [[2, 0, 1], [0, 1, 2]]
    """
    target = np.arange(1, size)
    if name == "ring" and size > 2:
        target = np.arange(size)
        source = (target - 1) % size
    elif name in ("ring", "line"):
        source = target - 1
        two_way |= name == "ring"  # a ring of two is a two-way line
    elif name == "full":
        target, source = np.nonzero(~np.eye(size, dtype=bool))
        two_way = False
    elif name == "star":
        source = np.zeros_like(target)
    elif name == "binary_tree":
        source = (target - 1) // 2
    elif name == "grid":
        cells = np.arange(size).reshape(-1, columns)
        source = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
        target = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
        two_way = True
    else:
        raise ValueError(f"{name} has no edge list")
    if two_way:
        return np.concatenate([source, target]), np.concatenate([target, source])
    return source, target
