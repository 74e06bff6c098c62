"""Figures of a trial: states against time, trajectories in 3-D, and V against its envelope."""

from math import log
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ddgas.model.arrays import Floats
from ddgas.output.report.figures.style import ALERT, COLOURS, MUTED, WIDTH, label
from ddgas.simulation.closed_loop import Trial
from ddgas.simulation.closed_loop.runs import Run
from ddgas.simulation.closed_loop.trace import Track

_FLAT = 3e-3  # of the highest peak: below this, a linear axis shows nothing more
_ESCAPED = 20  # times the start: an open loop is shown until it has grown this much
_SWINGS = 24  # sign changes of one state that a panel can show
_CUT = {"diverged": ", diverges", "step_limit": ", first part", "failed": ", first part"}


def states(trial: Trial) -> tuple[Figure, str]:
    """A row per followed group: open loop on the left, closed loop on the right."""
    rows = len(trial.closed.trace.tracks)
    figure = Figure((WIDTH, 0.7 + 2.5 * rows))
    for row, panels in enumerate(figure.subplots(rows, 2, squeeze=False)):
        for axes, run in zip(panels, (trial.open, trial.closed), strict=True):
            track, count = run.trace.tracks[row], _shown(trial, run, row)
            _against_time(axes, track, np.array(run.trace.times[:count]))
            axes.set(title=_title(trial, run, track), xlabel="t")
    return figure, (
        "Deviations from the operating point. One subsystem is bold, others of its group are "
        "faint, and the shading spans the whole group. Each panel has its own scales, and "
        "ends where the states vanish, escape or blur."
    )


def trajectories(trial: Trial) -> tuple[Figure, str]:
    """The followed group with the most states, in three of them, or in its states and time."""
    tracks = trial.closed.trace.tracks
    row = max(range(len(tracks)), key=lambda row: min(len(tracks[row].group.states), 3))
    figure = Figure((WIDTH, 4.5))
    for place, run in enumerate((trial.open, trial.closed), 1):
        track, count = run.trace.tracks[row], _shown(trial, run, row)
        points, names = np.array(track.states[:count]), list(map(label, track.group.states))
        times = np.broadcast_to(np.array(run.trace.times[:count])[:, None], points.shape[:2])
        if len(names) == 1:  # a third axis that keeps the members apart
            points = np.dstack([np.broadcast_to(track.members, times.shape), points])
            names = ["subsystem", *names]
        if len(names) == 2:
            points, names = np.dstack([times, points]), ["t", *names]
        axes = figure.add_subplot(1, 2, place, projection="3d", computed_zorder=False)
        for path in points[:, 1:, :3].transpose(1, 2, 0):
            axes.plot(*path, color=COLOURS[0], alpha=0.4, linewidth=0.6, rasterized=True)
        axes.plot(*points[:, 0, :3].T, color=COLOURS[1], linewidth=1.8)
        axes.scatter(*points[0, :, :3].T, color=COLOURS[0], s=7, depthshade=False)
        axes.set(title=_title(trial, run, track), xlabel=names[0], ylabel=names[1], zlabel=names[2])
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=8)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
        axes.set_box_aspect(None, zoom=0.88)
    return figure, "Paths from the dots. The bold one is the same subsystem on both sides."


def envelope(trial: Trial) -> tuple[Figure, str]:
    """V on a logarithmic axis, drawn from its logarithm, which cannot underflow."""
    figure = Figure((WIDTH, 3.4))
    axes, rate = figure.add_subplot(), trial.certificate.decay_rate
    end = trial.closed.trace.times[-1] or 1 / rate
    for run, name, colour in (
        (trial.open, "open", COLOURS[1]),
        (trial.closed, "closed", COLOURS[0]),
    ):
        orders = np.array(run.trace.log_v) / log(10)
        text = f"{name} loop{_CUT.get(run.end, '')}"
        axes.plot(run.trace.times, orders, "-o", markevery=[-1], ms=4, color=colour, label=text)
    text = f"certified envelope, exp(−{rate:.4g} t)"
    axes.plot([0, end], [0, -rate * end / log(10)], "--", color=MUTED, label=text)
    if trial.closed.left_envelope is not None:
        axes.axvline(trial.closed.left_envelope, color=ALERT, label="V is above the envelope")
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: _power_of_ten(power)))
    axes.set(xlabel="t", ylabel="V(t) / V(0)")
    axes.grid(axis="y", alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4)
    return figure, "The certificate claims that the closed loop stays below the dashed line."


def _against_time(axes: Axes, track: Track, times: Floats) -> None:
    values, low, high = (np.array(v[: len(times)]) for v in (track.states, track.low, track.high))
    names, bold = track.group.states[: len(COLOURS)], []
    for k, colour in enumerate(COLOURS[: len(names)]):
        faint: dict[str, Any] = {"color": colour, "rasterized": True}
        axes.fill_between(times, low[:, k], high[:, k], alpha=0.09, linewidth=0, **faint)
        if values.shape[1] > 1:
            axes.plot(times, values[:, 1:, k], alpha=0.2, linewidth=0.5, **faint)
        bold += axes.plot(times, values[:, 0, k], color=colour, linewidth=2, zorder=3)
    axes.margins(x=0)
    axes.locator_params(nbins=6)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
    # Given outright, as matplotlib hides labels that start with an underscore.
    axes.legend(bold, list(map(label, names)), ncols=3, handlelength=1, columnspacing=1, loc=1)


def _shown(trial: Trial, run: Run, row: int) -> int:
    """How many points of a run are worth a linear axis."""
    track = run.trace.tracks[row]
    peak = np.maximum(np.abs(track.low), np.abs(track.high)).max(1)
    count = int(np.flatnonzero(peak >= _FLAT * peak.max())[-1]) + 2
    if run is trial.open:
        count = min([count, *(np.flatnonzero(peak > _ESCAPED * peak[0]) + 1)])
        swings = np.diff(np.sign(np.array(track.states)[:, 0]), axis=0).astype(bool).cumsum(0)
        count = min([count, *(np.flatnonzero(swings.max(1) > _SWINGS) + 1)])
    return min(count, len(peak))


def _title(trial: Trial, run: Run, track: Track) -> str:
    name = label(track.group.member_name(int(track.members[0])))
    return f"{name}: {'open' if run is trial.open else 'closed'} loop"


def _short(value: float) -> str:
    """A tick label that needs no common factor in the corner, where the title is."""
    text = f"{value:.5g}" if 1e-3 <= abs(value) < 1e5 or not value else f"{value:.2e}"
    digits, _, power = text.partition("e")
    return (f"{float(digits):g}e{int(power)}" if power else text).replace("-", "−")


def _power_of_ten(power: float) -> str:
    return f"1e{power:.0f}".replace("-", "−") if power and power % 1 == 0 else f"{10**power:.4g}"
