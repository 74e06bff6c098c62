"""Level sets of the local Lyapunov functions V_i = x'P_i x, among the logged states and limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Samples
from ddgas.output.report.figures.style import ALERT, COLOURS, WIDTH, label, plain_ticks
from ddgas.output.report.logged import member_deviations

_SIZES = np.array([1.0, 0.8, 0.6, 0.4, 0.2])  # of the ellipses: the square roots of the levels
_POINTS = 1500  # logged states drawn
_ZOOM = 8.0  # neither the certified set nor the log is drawn more than this many times the other
_UNLIKE = 25.0  # past this ratio of their ranges, two states get a scale each


@dataclass(frozen=True, eq=False)
class _View:
    """What is drawn of one member, in deviations from its operating point."""

    name: str
    group: SubsystemGroup
    P: Floats
    logged: Floats  # (points, states)
    level: float  # of the outermost set that is drawn
    is_edge: bool  # whether that is the edge of the certified set
    settles: float | None  # the level that V_i ends up below
    walls: list[tuple[str, Floats, float]]  # each limit as a name and a plane c'x = d

    @property
    def is_section(self) -> bool:
        """Whether the sets are cut by the plane, as the limits are, and not projected on it."""
        return len(self.P) > 2 and self.group.input_limits is not None


def draw(
    certificate: NetworkProof, members: Sequence[int], samples: Samples | None
) -> tuple[Figure, str]:
    """A panel per member; a lone member gets up to three planes."""
    views = [_view(certificate, member, samples) for member in members]
    panels = [
        (view, plane) for view in views for plane in _planes(view.group)[: 1 if views[1:] else 3]
    ]
    columns = 2 if len(panels) == 4 else len(panels)
    rows = len(panels) // columns
    figure = Figure((WIDTH, 0.5 + rows * min(4.4, 0.2 + WIDTH / columns)))
    keys: dict[str, Artist] = {}
    for place, (view, plane) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set(title=label(view.name), xlabel=label(view.group.states[plane[0]]))
        (_parabola if len(plane) == 1 else _ellipses)(axes, view, plane)
        _walls(axes, view, plane)
        plain_ticks(axes, 5)
        handles, texts = axes.get_legend_handles_labels()
        keys.update(zip(texts, handles, strict=True))
    figure.legend(
        list(keys.values()), list(keys), loc="outside upper center", ncols=5, markerscale=2
    )
    return figure, _caption(views)


def outline(shadow: Floats) -> Floats:
    """Points (2, many) on the ellipse x' inverse(shadow) x = 1."""
    angle = np.linspace(0, 2 * np.pi, 121)
    scale = np.sqrt(np.diag(shadow))
    skew = np.arccos(np.clip(shadow[0, 1] / scale.prod(), -1, 1))
    return scale[:, None] * np.cos([angle, angle + skew])


def _view(certificate: NetworkProof, member: int, samples: Samples | None) -> _View:
    batch, row = certificate.locate(member)
    group, P, n = batch.group, batch.P[row], len(batch.group.states)
    logged: Floats = np.zeros((0, n))
    if samples is not None:
        logged = member_deviations(certificate.network, samples, member)
    settles = None if certificate.settling is None else float(certificate.settling.level[member])
    around = max(((logged @ P) * logged).sum(1).max(initial=0.0), settles or 0.0)
    certified = np.inf if certificate.radius is None else float(batch.level[row])
    is_edge = certified < (_ZOOM**2 * around or np.inf)
    point, walls = group.points(np.array([member]))[0], []
    for text, normals, ranges, origins in (
        ("input limit", batch.linear_gains[row], group.input_limits, point[n:]),
        ("domain", np.eye(n), group.domain, point[:n]),
    ):
        for normal, ends, origin in zip(normals, ranges or (), origins, strict=False):
            walls += [(text, normal, end - origin) for end in ends if np.isfinite(end)]
    return _View(
        name=group.member_name(member),
        group=group,
        P=P,
        logged=logged[:: 1 + len(logged) // _POINTS],
        level=certified if is_edge else around or 1.0,
        is_edge=is_edge,
        settles=settles,
        walls=walls,
    )


def _planes(group: SubsystemGroup) -> list[tuple[int, ...]]:
    return list(combinations(range(len(group.states)), min(len(group.states), 2)))


def _ellipses(axes: Axes, view: _View, plane: tuple[int, ...]) -> None:
    # An ellipsoid's shadow on a plane has that block of inverse(P), and its section that of P.
    block, size = np.ix_(plane, plane), np.sqrt(view.level)
    shadow = outline(np.linalg.inv(view.P)[block])
    unit = outline(np.linalg.inv(view.P[block])) if view.is_section else shadow
    for part in _SIZES:
        shade = colormaps["Blues"](0.6 - 0.5 * part)
        axes.fill(*(part * size * unit), facecolor=shade, edgecolor=COLOURS[0], linewidth=0.4)
    if view.is_edge:
        axes.plot(*size * unit, color=COLOURS[0], lw=1.8, label="edge of the certified set")
    if view.is_section:
        axes.plot(*size * shadow, "--", color=COLOURS[0], lw=0.8, label="its shadow")
    if view.settles:
        axes.plot(*np.sqrt(view.settles) * unit, color=COLOURS[2], lw=1.8, label="settles inside")
    _dots(axes, view.logged[:, plane])
    reach = _reach(size * np.abs(shadow).max(1), view.logged[:, plane])
    if reach.max() <= _UNLIKE * reach.min():
        reach[:] = reach.max()
    else:
        axes.set_title(f"{label(view.name)} (the axes' scales differ)")
    axes.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]))
    axes.set(ylabel=label(view.group.states[plane[1]]), box_aspect=1)


def _parabola(axes: Axes, view: _View, plane: tuple[int, ...]) -> None:
    p = view.P[0, 0]
    (reach,) = _reach(np.sqrt([view.level / p]), view.logged)
    x = np.linspace(-reach, reach, 101)
    axes.plot(x, p * x**2, color=COLOURS[0], linewidth=0.8)
    for level, colour, text in (
        (view.level * view.is_edge, COLOURS[0], "certified set"),
        (view.settles, COLOURS[2], "settles inside"),
    ):
        if level:
            axes.axvspan(
                *np.sqrt(level / p) * np.array([-1, 1]), color=colour, alpha=0.2, label=text
            )
    _dots(axes, np.c_[view.logged, p * view.logged**2])
    axes.set(xlim=(-reach, reach), ylim=(0, p * reach**2), ylabel="V_i", box_aspect=1)


def _dots(axes: Axes, points: Floats) -> None:
    if len(points):
        (x, y), size = points.T, 14 if len(points) < 200 else 4
        axes.scatter(x, y, size, COLOURS[1], lw=0, rasterized=True, label="logged states")


def _reach(of_set: Floats, logged: Floats) -> Floats:
    return 1.12 * np.clip(np.abs(logged).max(0, initial=0.0), of_set, _ZOOM * of_set)


def _walls(axes: Axes, view: _View, plane: tuple[int, ...]) -> None:
    """Where each limit meets the plane. The axes keep their ranges."""
    half = np.array([axes.get_xlim()[1], axes.get_ylim()[1]])
    for text, normal, offset in view.walls:
        c = np.r_[normal[list(plane)], 0.0][:2] * half
        if abs(offset) < np.abs(c).sum():  # or it misses the panel
            ends = half * (c * offset / (c @ c) + np.outer([-3, 3], [-c[1], c[0]]) / np.hypot(*c))
            style = "-" if text == "input limit" else ":"
            axes.plot(*ends.T, style, color=ALERT, linewidth=1.2, label=text)


def _caption(views: list[_View]) -> str:
    text = "Level sets of V_i = x'P_i x, in deviations from the operating point. "
    if not all(view.is_edge for view in views):
        text += "Where no edge is marked, the certified set reaches far beyond the panel. "
    if any(len(view.P) > 2 for view in views):
        text += (
            "With more than two states, the logged states and the sets are projected on the "
            "plane, so a dot inside an outline may still be outside the set. "
        )
    if any(view.is_section for view in views):
        text += "Where inputs are limited, the solid sets and the limits are cuts by the plane."
    return text.strip()
