"""The graph, coloured by margin."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.spatial import KDTree

from ddgas.model.arrays import Floats
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.output.report.figures.layout import arrange
from ddgas.output.report.figures.style import ALERT, MUTED, WIDTH, label

_DOTS = 12_000  # past this many subsystems, cells stand for several
_CELLS = 120  # along the longer side
_LINKS = 25_000
_ARROWS = 60
_LABELLED = 30  # subsystems that can all be named
_VECTORS = 300  # more marks than this are drawn as an image, to bound the file
_READING = {
    "complete": "Every subsystem drives every other.",
    "unlinked": "There are no links.",
    "ring": "A ring, clockwise from the top; a long one is pleated in and out.",
    "line": "A line, from the top left, folded into rows.",
    "star": "A star, with its hub in the middle.",
    "binary tree": "A binary tree, with its root in the middle.",
    "tree": "A tree, with its root in the middle.",
    "grid": "A grid, numbered row by row.",
    "irregular": "Subsystems that are few links apart are drawn close together.",
}


def draw(network: Network, margin: Floats, marked: Sequence[int]) -> tuple[Figure, str]:
    """The figure, with the `marked` members named, and its caption."""
    points, shape = arrange(network.all_links)
    spans = np.ptp(points, axis=0) + 1e-9
    figure = Figure(
        (WIDTH, float(np.clip(8 * spans[1] / spans.max(), 2.6, 7))), layout="compressed"
    )
    if network.size <= _ARROWS:
        figure.set_figheight(min(figure.get_figheight(), 4.4))
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    # The scale spans at least ten points, so that equal margins do not look different.
    low = min(np.floor(10 * margin.min()) / 10, 0.9)
    palette = ListedColormap(colormaps["viridis"](np.linspace(0.0, 0.9, 256)))
    colours = ScalarMappable(
        Normalize(low, max(np.ceil(10 * margin.max()) / 10, low + 0.1)), palette
    )
    if network.size > _DOTS:
        radius, caption = _cells(axes, points, margin, colours)
    else:
        radius = _dots(axes, points, margin, colours)
        caption = _links(axes, network.all_links, points, radius)
    pad = 2.5 * radius + 0.02 * spans.max() + (network.size == 1)
    (left, bottom), (right, top) = points.min(0) - pad, points.max(0) + pad
    axes.set(xlim=(left, right), ylim=(bottom, top))
    if network.size <= _LABELLED:
        _name_all(axes, network, points, marked, radius)
        caption += " The tightest subsystems are named in red." * bool(marked)
    else:
        _name(axes, network, points, marked, radius)
        caption += " The tightest subsystems are named." * bool(marked)
    bar = figure.colorbar(colours, ax=axes, shrink=0.7, aspect=28, format=PercentFormatter(1, 0))
    bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10])  # whole percentages
    bar.set_label("margin: the share of its own rate that a subsystem keeps")
    if figure.get_figheight() < 5:
        bar.set_label("margin")
    return figure, f"{_READING[shape]} {caption.strip()}".strip()


def _dots(axes: Axes, points: Floats, margin: Floats, colours: ScalarMappable) -> float:
    spacing = np.quantile(KDTree(points).query(points, [2])[0], 0.1) if len(points) > 1 else 1.0
    span = np.ptp(points, axis=0).max() or 5.0
    radius = float(np.clip(0.36 * spacing, span / 400, span / 24))
    order = np.argsort(-margin, kind="stable")  # the tightest on top
    sizes = np.full(len(points), 2 * radius)
    dots = EllipseCollection(
        sizes,
        sizes,
        0 * sizes,
        units="xy",
        offsets=points[order],
        offset_transform=axes.transData,
        facecolors=colours.to_rgba(margin[order]),
        zorder=1.5,
        rasterized=len(points) > _VECTORS,
    )
    axes.add_collection(dots)
    return radius


def _cells(
    axes: Axes, points: Floats, margin: Floats, colours: ScalarMappable
) -> tuple[float, str]:
    side = np.ptp(points, axis=0).max() / min(_CELLS, np.sqrt(len(points)) / 2)
    corner = points.min(0)
    cell = ((points - corner) / side).astype(int)
    worst = np.full(cell.max(0) + 1, np.nan)
    np.fmin.at(worst, (cell[:, 0], cell[:, 1]), margin)
    (left, bottom), (right, top) = corner, corner + side * np.array(worst.shape)
    axes.imshow(
        colours.to_rgba(worst.T),
        origin="lower",
        extent=(left, right, bottom, top),
        interpolation="nearest",
    )
    return side, "Each cell shows the least margin of the subsystems in it; links are not drawn."


def _links(axes: Axes, graph: Graph, points: Floats, radius: float) -> str:
    source, target = graph.source, graph.target
    if graph.complete and graph.size * (graph.size - 1) <= 1000:
        source, target = np.triu_indices(graph.size, 1)
    elif graph.complete or len(source) > _LINKS:
        return "The links are too many to draw."
    if not len(source):
        return ""
    segments = np.stack([points[source], points[target]], 1)
    if len(source) <= _ARROWS and not graph.complete:
        for tail, head in segments:
            gap = (head - tail) * 1.15 * radius / np.linalg.norm(head - tail)
            style = {"arrowstyle": "-|>", "color": MUTED, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", tuple(head - gap), tuple(tail + gap), arrowprops=style)
        return "An arrow points to the subsystem that is driven."
    # The more ink the links need, the fainter they are.
    ink = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum() / np.ptp(points, 0).max()
    lines = LineCollection(
        list(segments),
        colors=MUTED,
        linewidths=0.7,
        alpha=float(np.clip(55 / ink, 0.03, 0.8)),
        zorder=1,
        rasterized=len(source) > _VECTORS,
    )
    axes.add_collection(lines)
    return ""


def _name_all(
    axes: Axes, network: Network, points: Floats, marked: Sequence[int], radius: float
) -> None:
    """Each name beside its dot: outwards on a circle, and otherwise above."""
    outwards = points - (points.max(0) + points.min(0)) / 2
    distance = np.linalg.norm(outwards, axis=1)
    on_rim = distance >= 0.7 * distance.max()
    is_round = np.ptp(points[:, 1]) > 0 and on_rim.sum() >= len(points) - 1
    for member, point in enumerate(points):
        dx, dy = outwards[member] / distance[member] if is_round and on_rim[member] else (0.0, 1.0)
        axes.text(
            point[0] + 1.3 * radius * dx,
            point[1] + 1.3 * radius * dy,
            label(network.group_of(member).member_name(member)),
            ha="left" if dx > 0.15 else "right" if dx < -0.15 else "center",
            va="bottom" if dy > 0.7 else "top" if dy < -0.7 else "center",
            color=ALERT if member in marked else "black",
            fontsize=9 if len(points) <= 12 else 7.5,
            bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.3},
        )


def _name(
    axes: Axes, network: Network, points: Floats, marked: Sequence[int], radius: float
) -> None:
    """Names in a column on the left, in the order of their heights, so that none overlap."""
    middle = (len(marked) - 1) / 2
    for place, member in enumerate(sorted(marked, key=lambda member: points[member, 1])):
        size = max(2.7 * radius, np.ptp(points, axis=0).max() / 55)
        halo = EllipseCollection(
            [size],
            [size],
            [0],
            units="xy",
            offsets=points[[member]],
            offset_transform=axes.transData,
            facecolors="none",
            edgecolors=ALERT,
            linewidths=1.4,
            zorder=3,
        )
        axes.add_collection(halo)
        axes.annotate(
            label(network.group_of(member).member_name(member)),
            tuple(points[member] - (size / 2, 0)),
            (-0.04, 0.5 + 0.16 * (place - middle)),
            textcoords="axes fraction",
            ha="right",
            va="center",
            color=ALERT,
            arrowprops={"arrowstyle": "-", "color": ALERT, "lw": 0.7, "relpos": (1, 0.5)},
        )
