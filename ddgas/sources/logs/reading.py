"""A group's `data:` section, read into recordings."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Recording, Signal
from ddgas.sources.logs.blocks import Block, read_blocks
from ddgas.sources.logs.precision import measure
from ddgas.sources.logs.recording import LoggedRecording
from ddgas.sources.logs.sampling import resample
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.steps import check_not_derivatives


def read_group(source: DataSource, group: SubsystemGroup, base: Path) -> list[Recording]:
    """The samples of a group, as logged; consecutive members with one clock share a recording.

    Paths in `source` are relative to `base`. Anything broken or ambiguous raises InputError.
    """
    return read_groups([(source, group)], base)


def read_groups(groups: Iterable[tuple[DataSource, SubsystemGroup]], base: Path) -> list[Recording]:
    """`read_group` for each group in turn, but faster: logs of one shape are measured together."""
    blocks = (block for source, group in groups for block in read_blocks(source, group, base))
    return [each for _, alike in groupby(blocks, key=_shape) for each in _recordings(list(alike))]


def _shape(block: Block) -> tuple[object, ...]:
    return (
        [length for _, length in block.files],
        (block.states.shape[2], block.inputs.shape[2], block.derivatives is None),
        (block.source.digits, block.source.decimals),
    )


def _recordings(blocks: list[Block]) -> Iterator[Recording]:
    states, inputs, derivatives = _measure(blocks)
    start = 0
    for _, merged in groupby(blocks, key=lambda block: (block.group.first, block.clock.identity())):
        same = list(merged)
        head, files = same[0], tuple(block.files for block in same for _ in block.members)
        cut = slice(start, start := start + len(files))
        recording = LoggedRecording(
            first=head.group.first + head.members.start,
            states=states[cut],
            inputs=inputs[cut],
            derivatives=None if derivatives is None else derivatives[cut],
            time=head.clock.time,
            run=head.clock.run,
            time_error=head.clock.error,
            origin=head.clock.origin,
            files=files,
        )
        if head.doubtful:
            check_not_derivatives(recording, head.group, head.doubtful)
        yield resample(recording, head.group)


def _measure(blocks: list[Block]) -> tuple[Signal, Signal, Signal | None]:
    """Each file is measured alone, or a precise run would hide the rounding of a coarse one."""
    source = blocks[0].source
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
