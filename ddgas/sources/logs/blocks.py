"""Reading a group's files into arrays, a block for the members that share files."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ddgas import limits
from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.sources.logs.columns import Plan, plan_columns, read_columns
from ddgas.sources.logs.matrices import Matrix, holds_matrices, matrices_in, read_matrices
from ddgas.sources.logs.opening import Log, open_log
from ddgas.sources.logs.recording import Files
from ddgas.sources.logs.sharing import has_own_files, has_own_variables
from ddgas.sources.logs.sheet import Sheet, with_every_input
from ddgas.sources.logs.signals import Signals
from ddgas.sources.logs.source import MATRICES, DataSource
from ddgas.sources.logs.template import varies
from ddgas.sources.logs.timing import Clock, join_clocks, remembered_clock


class Block(NamedTuple):
    """All the runs of the members that share files."""

    members: range
    states: Floats
    inputs: Floats
    derivatives: Floats | None
    clock: Clock
    files: Files
    doubtful: str  # see `Sheet`
    group: SubsystemGroup
    source: DataSource


def read_blocks(source: DataSource, group: SubsystemGroup, base: Path) -> list[Block]:
    """The blocks of a group, in the order of its members."""
    if source.next_states is not None and not group.discrete:
        raise InputError(
            f"group {group.name!r} has `next_states`, which belong to discrete time. "
            "Add time: discrete at the top of the spec."
        )
    blocks = list(_Reader(source, group, base).blocks())
    for block in blocks:
        _check_derivatives(blocks[0], block, group)
    return blocks


def _check_derivatives(one: Block, other: Block, group: SubsystemGroup) -> None:
    if (one.derivatives is None) != (other.derivatives is None):
        having, lacking = (other, one) if one.derivatives is None else (one, other)
        raise InputError(
            f"{having.files[0][0].name} has {'next states' if group.discrete else 'derivatives'}, "
            f"but {lacking.files[0][0].name} has none. "
            "Log them in all the files of a group, or in none."
        )


class _Reader:
    """Reads one group's files, reusing the work that depends only on a header."""

    def __init__(self, source: DataSource, group: SubsystemGroup, base: Path) -> None:
        self.source, self.group, self.base = source, group, base
        self.signals = Signals(source, group)
        self.runs = len(source.listed("file") or source.listed("states"))
        self.own_files = has_own_files(source, group)
        self.apart = self.own_files or has_own_variables(self.signals)
        self._expected = self.signals.expected(0, not self.own_files)
        self._plan: tuple[object, Plan] | None = None

    def blocks(self) -> Iterator[Block]:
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

    def _block(self, run: int, members: range) -> Block:
        sheet = with_every_input(self._sheet(run, members), self.group)
        length = sheet.states.shape[1]
        if not length:
            raise InputError(f"{sheet.place.name} has no samples. Check that the log is complete.")
        clock = remembered_clock(sheet, self.source)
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
        return Block(members, *arrays, clock, files, sheet.doubtful, self.group, self.source)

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


def _join(runs: list[Block], group: SubsystemGroup) -> Block:
    for run in runs:
        _check_derivatives(runs[0], run, group)
    rates = [run.derivatives for run in runs if run.derivatives is not None]
    files = tuple(file for run in runs for file in run.files)
    return runs[0]._replace(
        states=np.concatenate([run.states for run in runs], axis=1),
        inputs=np.concatenate([run.inputs for run in runs], axis=1),
        derivatives=np.concatenate(rates, axis=1) if rates else None,
        clock=join_clocks([run.clock for run in runs], [place for place, _ in files]),
        files=files,
    )
