"""A group's `data:` section, read into recordings."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ddgas import limits
from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Recording, Signal
from ddgas.sources.logs.columns import Plan, plan_columns, read_columns
from ddgas.sources.logs.matrices import Matrix, holds_matrices, matrices_in, read_matrices
from ddgas.sources.logs.opening import Log, open_log
from ddgas.sources.logs.precision import measure
from ddgas.sources.logs.recording import Files, LoggedRecording
from ddgas.sources.logs.sampling import resample
from ddgas.sources.logs.sharing import has_own_files, has_own_variables
from ddgas.sources.logs.sheet import Sheet, with_every_input
from ddgas.sources.logs.signals import Signals
from ddgas.sources.logs.source import MATRICES, DataSource
from ddgas.sources.logs.steps import check_not_derivatives
from ddgas.sources.logs.template import varies
from ddgas.sources.logs.timing import Clock, join_clocks, read_clock


class _Block(NamedTuple):
    """All the runs of the members that share files."""

    members: range
    states: Floats
    inputs: Floats
    derivatives: Floats | None
    clock: Clock
    files: Files
    doubtful: str  # see `Sheet`


def read_group(source: DataSource, group: SubsystemGroup, base: Path) -> list[Recording]:
    """The samples of a group, as logged; consecutive members with one clock share a recording.

    Paths in `source` are relative to `base`. Anything broken or ambiguous raises InputError.
    """
    if source.next_states is not None and not group.discrete:
        raise InputError(
            f"group {group.name!r} has `next_states`, which belong to discrete time. "
            "Add time: discrete at the top of the spec."
        )
    blocks = list(_Reader(source, group, base).blocks())
    for block in blocks:
        _check_derivatives(blocks[0], block, group)
    recordings: list[Recording] = []
    # One measurement per length and not per clock, since every member may have its own stamps.
    for _, alike in groupby(blocks, key=lambda block: [file[1] for file in block.files]):
        recordings += _recordings(list(alike), source, group)
    return recordings


def _recordings(
    blocks: list[_Block], source: DataSource, group: SubsystemGroup
) -> Iterator[Recording]:
    states, inputs, derivatives = _measure(blocks, source)
    start = blocks[0].members.start
    for _, merged in groupby(blocks, key=lambda block: block.clock.identity()):
        same = list(merged)
        clock, first = same[0].clock, same[0].members.start
        cut = slice(first - start, same[-1].members.stop - start)
        recording = LoggedRecording(
            group.first + first,
            states[cut],
            inputs[cut],
            None if derivatives is None else derivatives[cut],
            clock.time,
            clock.run,
            clock.error,
            clock.origin,
            tuple(block.files for block in same for _ in block.members),
        )
        if same[0].doubtful:
            check_not_derivatives(recording, group, same[0].doubtful)
        yield resample(recording, group)


def _measure(blocks: list[_Block], source: DataSource) -> tuple[Signal, Signal, Signal | None]:
    """Each file is measured alone, or a precise run would hide the rounding of a coarse one."""
    rates = [block.derivatives for block in blocks if block.derivatives is not None]
    x = np.concatenate([block.states for block in blocks])
    u = np.concatenate([block.inputs for block in blocks])
    dx = np.concatenate(rates) if rates else None
    ends = np.cumsum([0] + [length for _, length in blocks[0].files])
    measured = [
        measure(
            x[:, start:stop],
            u[:, start:stop],
            None if dx is None else dx[:, start:stop],
            digits=source.digits,
            decimals=source.decimals,
        )
        for start, stop in pairwise(ends)
    ]
    of_x, of_u, of_dx = zip(*measured, strict=True)
    return _coarsest(x, of_x), _coarsest(u, of_u), None if dx is None else _coarsest(dx, of_dx)


def _coarsest(values: Floats, parts: Sequence[Signal]) -> Signal:
    relative = np.max([part.relative for part in parts], axis=0)
    absolute = np.max([part.absolute for part in parts], axis=0)
    return Signal(np.ascontiguousarray(values), relative, absolute)


def _check_derivatives(one: _Block, other: _Block, group: SubsystemGroup) -> None:
    if (one.derivatives is None) != (other.derivatives is None):
        having, lacking = (other, one) if one.derivatives is None else (one, other)
        raise InputError(
            f"{having.files[0][0].name} has {'next states' if group.discrete else 'derivatives'}, "
            f"but {lacking.files[0][0].name} has none. "
            "Log them in all the files of a group, or in none."
        )


class _Reader:
    """Reads one group's files, reusing the work that depends only on a header or on stamps."""

    def __init__(self, source: DataSource, group: SubsystemGroup, base: Path) -> None:
        self.source, self.group, self.base = source, group, base
        self.signals = Signals(source, group)
        self.runs = len(source.listed("file") or source.listed("states"))
        self.own_files = has_own_files(source, group)
        self.apart = self.own_files or has_own_variables(self.signals)
        self._expected = self.signals.expected(0, not self.own_files)
        self._plan: tuple[object, Plan] | None = None
        self._clocks: dict[int, tuple[object, Clock]] = {}

    def blocks(self) -> Iterator[_Block]:
        count, values = self.group.count, 0
        for members in (range(k, k + 1) for k in range(count)) if self.apart else [range(count)]:
            runs = []
            for run in range(self.runs):
                runs.append(block := self._block(run, members))
                values += block.states.size * (1 + (block.derivatives is not None))
                values += block.inputs.size
                if values > limits.SAMPLE_VALUES:
                    raise InputError(
                        f"group {self.group.name!r} has more than {limits.SAMPLE_VALUES:,} logged "
                        "values. Use shorter logs."
                    )
            yield runs[0] if len(runs) == 1 else _join(runs, self.group)

    def _block(self, run: int, members: range) -> _Block:
        sheet = with_every_input(self._sheet(run, members), self.group)
        length = sheet.states.shape[1]
        if not length:
            raise InputError(f"{sheet.place.name} has no samples. Check that the log is complete.")
        stamps = sheet.stamps.tobytes() if isinstance(sheet.stamps, np.ndarray) else sheet.stamps
        rows = sheet.place.numbers
        given = (stamps, sheet.runs, sheet.time_name, length, rows, sheet.derivatives is None)
        if run not in self._clocks or self._clocks[run][0] != given:
            self._clocks[run] = (given, read_clock(sheet, self.source))
        clock = self._clocks[run][1]
        if clock.rows is not None:
            counts_rows = self.group.discrete and all(
                e.is_integer() for e in self.source.span or ()
            )
            if clock.time is None and not counts_rows:
                raise InputError(
                    f"{sheet.place.name} has no times for `span` to choose from. Add `step`, or "
                    'name the stamps with columns: {t: "their header"}.'
                )
            sheet = sheet.only(clock.rows)
        files = ((sheet.place, sheet.states.shape[1]),)
        arrays = (sheet.states, sheet.inputs, sheet.derivatives)
        return _Block(members, *arrays, clock, files, sheet.doubtful)

    def _sheet(self, run: int, members: range) -> Sheet:
        source, signals, index, wide = self.source, self.signals, members[0], not self.own_files
        if source.file is None:
            matrices: dict[str, Matrix] = {
                key: (self._open(source.listed(key)[run], index, []), None)
                for key in MATRICES
                if source.listed(key)
            }
            return read_matrices(matrices, signals, len(members))
        expect = signals.expected(index, wide) if signals.by_member else self._expected
        log = self._open(source.listed("file")[run], index, expect)
        if holds_matrices(log, signals, index, wide):
            return read_matrices(matrices_in(log, signals, index, wide), signals, len(members))
        if self._plan is None or self._plan[0] != log.header or signals.by_member or not expect:
            self._plan = (log.header, plan_columns(log, signals, members, wide))
        return read_columns(log, self._plan[1], signals, len(members))

    def _open(self, name: str, index: int, expect: list[str]) -> Log:
        path = self.base / self.signals.fill(name, index)
        try:
            return open_log(path, self.source, expect, shared=not varies(name))
        except InputError as error:
            if index == 0 and varies(name) and "no such file" in str(error):
                hint = "If the files are numbered from 1, add first_index: 1."
                if not self.source.first_index:
                    raise InputError(f"{error} {hint}") from None
            raise


def _join(runs: list[_Block], group: SubsystemGroup) -> _Block:
    for run in runs:
        _check_derivatives(runs[0], run, group)
    rates = [run.derivatives for run in runs if run.derivatives is not None]
    files = tuple(file for run in runs for file in run.files)
    return _Block(
        runs[0].members,
        np.concatenate([run.states for run in runs], axis=1),
        np.concatenate([run.inputs for run in runs], axis=1),
        np.concatenate(rates, axis=1) if rates else None,
        join_clocks([run.clock for run in runs], [place for place, _ in files]),
        files,
        runs[0].doubtful,
    )
