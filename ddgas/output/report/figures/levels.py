"""Level sets of the local Lyapunov functions V_i = x'P_i x."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.output.report.figures.style import COLOURS, WIDTH, label

_SIZES = np.array([1.0, 0.8, 0.6, 0.4, 0.2])  # of the ellipses: the square roots of the levels


def draw(certificate: NetworkProof, members: Sequence[int]) -> tuple[Figure, str]:
    """A panel per member; a lone member gets more planes, or the graph of its V_i."""
    panels: list[tuple[int, tuple[int, ...]]] = []
    for member in members:
        states = len(certificate.network.group_of(member).states)
        planes = list(combinations(range(states), min(states, 2)))
        panels += [(member, plane) for plane in planes[: 3 if len(members) == 1 else 1]]
    surface = len(panels) == 1 and len(panels[0][1]) == 2
    columns = len(panels) + surface
    figure = Figure((WIDTH, 3.8 if columns < 3 else WIDTH / columns))
    for place, (member, plane) in enumerate(panels, 1):
        batch, row = certificate.locate(member)
        names = [label(batch.group.states[k]) for k in plane]
        # The shadow of an ellipsoid on a plane has that block of the inverse of P.
        shadow = np.linalg.inv(batch.P[row])[np.ix_(plane, plane)]
        axes = figure.add_subplot(1, columns, place)
        axes.set(title=label(batch.group.member_name(member)), xlabel=names[0])
        if len(plane) == 1:
            x = np.linspace(-1, 1, 101)
            axes.plot(x * np.sqrt(shadow[0, 0]), x**2, color=COLOURS[0])
            axes.set_ylabel("V_i")
            continue
        axes.set_ylabel(names[1])
        rim = outline(shadow)
        _ellipses(axes, rim)
        if surface:
            _bowl(figure, rim, names)
    caption = (
        f"The sets V_i = x'P_i x ≤ {', '.join(f'{size**2:g}' for size in _SIZES)}, from the "
        "outside in, for the tightest subsystem of each group shown. With more than two states, "
        "they are projected on the plane."
    )
    return figure, caption


def outline(shadow: Floats) -> Floats:
    """Points (2, many) on the ellipse x' inverse(shadow) x = 1."""
    angle = np.linspace(0, 2 * np.pi, 121)
    scale = np.sqrt(np.diag(shadow))
    skew = np.arccos(np.clip(shadow[0, 1] / scale.prod(), -1, 1))
    return scale[:, None] * np.cos([angle, angle + skew])


def _ellipses(axes: Axes, rim: Floats) -> None:
    for size in _SIZES:
        shade = colormaps["Blues"](0.85 - 0.7 * size)
        axes.fill(*(size * rim), facecolor=shade, edgecolor=COLOURS[0], linewidth=0.6)
    axes.set_box_aspect(1)
    axes.locator_params(nbins=4)


def _bowl(figure: Figure, rim: Floats, names: list[str]) -> None:
    axes = figure.add_subplot(1, 2, 2, projection="3d")
    size = np.linspace(0, 1, 21)[:, None]
    x, y = size * rim[0], size * rim[1]
    axes.plot_surface(x, y, size**2 + 0 * x, cmap="Blues_r", vmax=1.3, rasterized=True)
    axes.set(xlabel=names[0], ylabel=names[1], zlabel="V_i")
    axes.locator_params(nbins=4)
    axes.set_box_aspect(None, zoom=0.88)
