"""Where to draw each subsystem. The shape is read from the links, however they were declared."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ddgas.model.arrays import Floats, Ints
from ddgas.model.graph import Graph
from ddgas.output.report.figures import shapes

_SMALL = 30  # subsystems that fit on a circle with all their links
_RADIAL_LEAVES = 250
_PIVOTS = 30
_RELAXED = 5000  # the most subsystems that are spread by forces


class Layout(NamedTuple):
    """A point per subsystem, and how to read them."""

    points: Floats
    shape: str


def arrange(graph: Graph) -> Layout:
    """A layout that costs about as much as the graph has links."""
    size = graph.size
    if graph.complete:
        return Layout(shapes.circle(size) if size <= _SMALL else shapes.disc(size), "complete")
    if not len(graph.source):
        return Layout(shapes.line(size), "unlinked")
    links = sparse.csr_matrix(
        (np.ones(len(graph.source)), (graph.source, graph.target)), (size, size)
    )
    links = ((links + links.T) > 0).astype(float)
    degree, count = np.diff(links.indptr), links.nnz // 2
    if csgraph.connected_components(links, return_labels=False) == 1:
        if degree.max() <= 2:
            walk = csgraph.depth_first_order(links, degree.argmin(), return_predecessors=False)
            shape, draw = ("ring", shapes.ring) if count == size else ("line", shapes.line)
            return Layout(draw(size)[np.argsort(walk)], shape)
        if count == size - 1 and (tree := _tree(graph, links, degree)):
            return tree
        if columns := _grid_columns(graph, count):
            return Layout(shapes.grid(size, columns), "grid")
    return Layout(_relaxed(_by_distance(links), links), "irregular")


def _tree(graph: Graph, links: sparse.csr_matrix, degree: Ints) -> Layout | None:
    size = graph.size
    if degree.max() == size - 1:
        leaves = shapes.circle(size - 1) if size <= _SMALL else shapes.disc(size - 1, size // 12)
        return Layout(np.insert(leaves, degree.argmax(), 0.0, axis=0), "star")
    root = int(graph.in_degree.argmin()) if graph.in_degree.min() == 0 else 0
    order, parent = csgraph.breadth_first_order(links, root)
    depth = csgraph.dijkstra(links, indices=root, unweighted=True).astype(int)
    if degree.max() <= 3 and degree[root] <= 2 and depth.max() <= np.log2(size) + 1:
        return Layout(shapes.h_tree(order, parent, depth), "binary tree")
    if (degree == 1).sum() <= _RADIAL_LEAVES and depth.max() <= _SMALL:
        return Layout(shapes.radial_tree(order, parent, depth), "tree")
    return None


def _grid_columns(graph: Graph, count: int) -> int:
    """The width of a grid that is numbered row by row, or 0."""
    low, high = np.minimum(graph.source, graph.target), np.maximum(graph.source, graph.target)
    columns = int((high - low).max())
    rows, spare = divmod(graph.size, columns)
    adjacent = (high - low == columns) | ((high - low == 1) & (high % columns > 0))
    return columns * bool(not spare and adjacent.all() and count == 2 * graph.size - rows - columns)


def _by_distance(links: sparse.csr_matrix) -> Floats:
    """Classical scaling of the hop counts to a few pivots, spread evenly over a disc."""
    size, rng = links.shape[0], np.random.default_rng(0)
    pivots = rng.choice(size, min(size, _PIVOTS), replace=False)
    hops = csgraph.dijkstra(links, indices=pivots, unweighted=True).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    squares -= squares.mean(0)
    squares -= squares.mean(1, keepdims=True)
    points = np.linalg.svd(squares, full_matrices=False)[0][:, :2]
    points += rng.normal(size=points.shape) * 0.05 / np.sqrt(size)  # parts twins
    return _evened(points)


def _evened(points: Floats) -> Floats:
    """The points moved along their radii, so that each has about a unit of area."""
    points = points - points.mean(0)
    radius = np.linalg.norm(points, axis=1)
    return points * (np.sqrt((radius.argsort().argsort() + 0.5) / np.pi) / radius)[:, None]


def _relaxed(points: Floats, links: sparse.csr_matrix) -> Floats:
    """Links pull, ever more gently, and near neighbours push, until no two dots overlap."""
    size = len(points)
    if size > _RELAXED:
        return points
    degree = np.diff(links.indptr)[:, None]
    for pull in np.r_[np.linspace(0.25, 0.0, 60), np.zeros(60)]:
        if pull:  # or the well-linked core would shrink to a blot
            points = _evened(points)
        towards = (links @ points - degree * points) / np.maximum(degree, 1)
        points = points + pull * towards / np.maximum(np.hypot(*towards.T), 1)[:, None]
        distance, near = KDTree(points).query(points, list(range(2, min(size, 9) + 1)))
        push = (1.2 - distance).clip(0) / np.maximum(distance, 1e-9)
        points = points + 0.4 * ((points[:, None] - points[near]) * push[..., None]).sum(1)
    return points
