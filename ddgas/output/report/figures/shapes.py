"""Points in the plane for graphs of a regular shape, with neighbours about 1 apart."""

import numpy as np

from ddgas.model.arrays import Floats, Ints

_PLAIN_RING = 90  # the most subsystems that a single circle shows well
_ASPECT = 1.5


def disc(count: int, skip: int = 0) -> Floats:
    """A sunflower, less its `skip` innermost places."""
    k = np.arange(skip, skip + count)
    return _polar(np.sqrt((k + 0.5) / np.pi), k * np.pi * (3 - np.sqrt(5)))


def circle(count: int) -> Floats:
    """Clockwise from the top."""
    return _polar(count / (2 * np.pi), np.pi / 2 - 2 * np.pi * np.arange(count) / count)


def ring(count: int) -> Floats:
    """A circle; a long ring is pleated, running out and in along the spokes of an annulus."""
    if count <= _PLAIN_RING:
        return circle(count)
    spokes = 2 * round(np.sqrt(3 * count))
    spoke = np.arange(count) * spokes // count
    sizes = np.bincount(spoke)
    along = (np.arange(count) - (np.cumsum(sizes) - sizes)[spoke]) / (sizes[spoke] - 1)
    depth = np.where(spoke % 2, 1 - along, along) * (sizes.max() - 1)
    return _polar(spokes / (2 * np.pi) + depth, np.pi / 2 - 2 * np.pi * spoke / spokes)


def line(count: int) -> Floats:
    """Rows that run left and right in turn."""
    columns = count if count <= 12 else int(np.ceil(np.sqrt(_ASPECT * count)))
    row, column = np.divmod(np.arange(count), columns)
    return np.c_[np.where(row % 2, columns - 1 - column, column), -row].astype(float)


def grid(count: int, columns: int) -> Floats:
    """Row by row from the top left."""
    row, column = np.divmod(np.arange(count), columns)
    return np.c_[column, -row].astype(float)


def h_tree(order: Ints, parent: Ints, depth: Ints) -> Floats:
    """A binary tree that branches across and up in turn, so that its leaves fill a rectangle."""
    points, has_child = np.zeros((len(order), 2)), np.zeros(len(order), dtype=bool)
    for node in order[1:]:
        above = parent[node]
        points[node] = points[above]
        points[node, (depth[node] + 1) % 2] += (-1, 1)[int(has_child[above])] * 2 ** (
            -depth[node] / 2
        )
        has_child[above] = True
    return points


def radial_tree(order: Ints, parent: Ints, depth: Ints) -> Floats:
    """Depth as radius; each subtree has an angle in proportion to its leaves."""
    leaves = np.zeros(len(order))
    for node in order[:0:-1]:
        leaves[node] = max(leaves[node], 1)
        leaves[parent[node]] += leaves[node]
    first, taken = np.zeros(len(order)), np.zeros(len(order))
    for node in order[1:]:
        first[node] = first[parent[node]] + taken[parent[node]]
        taken[parent[node]] += leaves[node]
    return _polar(depth, 2 * np.pi * (first + leaves / 2) / leaves[order[0]])


def _polar(radius: Floats | Ints | float, angle: Floats) -> Floats:
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)]
