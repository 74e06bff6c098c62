"""A member's recording as a CSV table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ddgas.errors import InputError
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Recording
from ddgas.sources.logs.names import key


def _header(group: SubsystemGroup, recording: Recording) -> list[str]:
    left_side = "{}_next" if group.discrete else "d{}"
    derivatives = list(map(left_side.format, group.measured)) if recording.derivatives else []
    runs = ["run"] if recording.run[-1] else []
    return ["t", *group.measured, *group.inputs, *derivatives, *runs]


def data_section(template: str, group: SubsystemGroup, recording: Recording) -> dict[str, Any]:
    """The `data` section that reads the group's tables back."""
    section: dict[str, Any] = {"file": template, "digits": 17}
    header = _header(group, recording)
    if len(set(map(key, header))) < len(header):  # as with states x and dx, or T beside time t
        mark = "+" if group.discrete else "'"
        derivatives = [name + mark for name in group.measured] if recording.derivatives else []
        clock = "time" if "t" in group.measured + group.inputs else "t"
        signals = [clock, *group.measured, *group.inputs, *derivatives, "run"][: len(header)]
        if len(set(signals)) < len(signals):
            raise InputError(
                f"group {group.name!r} has signals named like the columns for time or run, so its "
                "logs could not be read back. Rename those called time or run."
            )
        section["columns"] = {name: number for number, name in enumerate(signals, start=1)}
    return section


def table(group: SubsystemGroup, recording: Recording, member: int) -> bytes:
    """The CSV file of one member, counted within its group."""
    signals = (recording.states, recording.inputs, recording.derivatives)
    assert recording.time is not None  # the simulator always has a clock
    values = np.column_stack([recording.time, *(s.values[member] for s in signals if s)])
    rows: Sequence[list[float]] = values.tolist()
    if recording.run[-1]:
        rows = [[*row, run] for row, run in zip(rows, recording.run.tolist(), strict=True)]
    lines = [",".join(_header(group, recording)), *(",".join(map(repr, row)) for row in rows)]
    return "\n".join([*lines, ""]).encode()
