"""Figures of a trial: states and inputs against time, and trajectories in 3-D."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddgas.model.arrays import Floats
from ddgas.output.report.figures.style import COLOURS, WIDTH, label, plain_ticks
from ddgas.simulation.closed_loop import Trial
from ddgas.simulation.closed_loop.trace import Run, Track

_FLAT = 3e-3  # of the highest peak: below this, a linear axis shows nothing more
_ESCAPED = 20  # times the start: an open loop is shown until it has grown this much
_SWINGS = 24  # sign changes of one state that a panel can show


def states(trial: Trial) -> tuple[Figure, str]:
    """A row per followed group: its states in open and in closed loop, and then its inputs."""
    tracks, time = trial.closed.trace.tracks, _time_label(trial)
    driven = any(track.group.inputs for track in tracks)
    figure = Figure((WIDTH, 0.5 + 2.5 * len(tracks)))
    for row, panels in enumerate(figure.subplots(len(tracks), 2 + driven, squeeze=False)):
        for axes, run in zip(panels, (trial.open, trial.closed), strict=False):
            track, times = (
                run.trace.tracks[row],
                np.array(run.trace.times[: _shown(trial, run, row)]),
            )
            _against_time(axes, track, times)
            axes.set(title=_title(trial, run, track), xlabel=time)
        _band(panels[1], trial, track)
        if track.group.inputs:
            _inputs(panels[2], trial, track, times)
        elif driven:
            panels[2].set_axis_off()
    return figure, (
        "States are deviations from the operating point, and inputs are as logged. One subsystem "
        "is bold, others of its group are faint, and the shading spans the whole group. Dashed "
        "lines mark any settling band and input limits. Each panel has its own scales, and ends "
        "where the states vanish or escape."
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
            points, names = np.dstack([times, points]), [_time_label(trial), *names]
        axes = figure.add_subplot(1, 2, place, projection="3d", computed_zorder=False)
        for path in points[:, 1:, :3].transpose(1, 2, 0):
            axes.plot(*path, color=COLOURS[0], alpha=0.4, linewidth=0.6, rasterized=True)
        axes.plot(*points[:, 0, :3].T, color=COLOURS[1], linewidth=1.8)
        axes.scatter(*points[0, :, :3].T, color=COLOURS[0], s=7, depthshade=False)
        axes.set(title=_title(trial, run, track), xlabel=names[0], ylabel=names[1], zlabel=names[2])
        plain_ticks(axes, 4)
        axes.tick_params(labelsize=8)
        axes.set_box_aspect(None, zoom=0.88)
    return figure, "Paths from the dots. The bold one is the same subsystem on both sides."


def _against_time(axes: Axes, track: Track, times: Floats) -> None:
    values, low, high = (np.array(v[: len(times)]) for v in (track.states, track.low, track.high))
    names = track.group.measured[: len(COLOURS)]
    for k, colour in enumerate(COLOURS[: len(names)]):
        axes.fill_between(
            times, low[:, k], high[:, k], alpha=0.09, lw=0, fc=colour, rasterized=True
        )
    _lines(axes, times, values, names, "default")


def _inputs(axes: Axes, trial: Trial, track: Track, times: Floats) -> None:
    group = track.group
    values = (
        np.array(track.inputs[: len(times)]) + group.points(track.members)[:, len(group.states) :]
    )
    steps = "steps-post" if trial.hold or group.discrete else "default"
    _lines(axes, times, values, group.inputs[: len(COLOURS)], steps)
    for ends, colour in zip(group.input_limits or (), COLOURS, strict=False):
        _marks(axes, ends, colour)
    axes.set(title="inputs", xlabel=_time_label(trial))


def _lines(axes: Axes, times: Floats, values: Floats, names: Sequence[str], style: str) -> None:
    """Values (times, members, signals): the first member's bold, and the others' faint."""
    bold = []
    for k, colour in enumerate(COLOURS[: len(names)]):
        line: dict[str, Any] = {"color": colour, "drawstyle": style}
        if values.shape[1] > 1:
            axes.plot(times, values[:, 1:, k], alpha=0.2, linewidth=0.5, rasterized=True, **line)
        bold += axes.plot(times, values[:, 0, k], linewidth=1.8, zorder=3, **line)
    axes.margins(x=0)
    plain_ticks(axes, 5)
    # Given outright, as matplotlib hides labels that start with an underscore.
    axes.legend(bold, list(map(label, names)), ncols=2, handlelength=1, columnspacing=1, loc=1)


def _band(axes: Axes, trial: Trial, track: Track) -> None:
    if (settling := trial.certificate.settling) is not None:
        widths = settling.within[track.members[0], : len(track.group.measured)]
        for width, colour in zip(widths, COLOURS, strict=False):
            _marks(axes, (-width, width), colour)


def _marks(axes: Axes, heights: Sequence[float], colour: str) -> None:
    for height in filter(np.isfinite, heights):
        axes.axhline(height, color=colour, linestyle="--", linewidth=0.9)


def _time_label(trial: Trial) -> str:
    return "step" if trial.certificate.network.discrete else "t"


def _shown(trial: Trial, run: Run, row: int) -> int:
    """How many points of a run are worth a linear axis."""
    track = run.trace.tracks[row]
    peak = np.maximum(np.abs(track.low), np.abs(track.high)).max(1)
    count = int(np.flatnonzero(peak >= _FLAT * peak.max())[-1]) + 2
    if run is trial.open:
        count = min([count, *(np.flatnonzero(peak > _ESCAPED * run.trace.usual_size) + 1)])
        swings = np.diff(np.sign(np.array(track.states)[:, 0]), axis=0).astype(bool).cumsum(0)
        count = min([count, *(np.flatnonzero(swings.max(1) > _SWINGS) + 1)])
    return min(count, len(peak))


def _title(trial: Trial, run: Run, track: Track) -> str:
    name = label(track.group.member_name(int(track.members[0])))
    return f"{name}: {'open' if run is trial.open else 'closed'} loop"
