"""Simulated samples as CSV logs, with a spec that reads them back."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ddgas import limits
from ddgas.errors import EnvironmentProblem, InputError
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Recording, Samples
from ddgas.runtime.files import atomic_write
from ddgas.sources.logs.names import key
from ddgas.sources.logs.source import MATRICES
from ddgas.sources.logs.text import read_bytes
from ddgas.sources.spec import Simulation, Spec
from ddgas.sources.spec.document import plain_data, scalar

_MARK = "# Written by `ddgas collect`, which replaces this file and its logs when it runs again.\n"
_EDGES = "edges.csv"


def write_logs(spec: Spec, samples: Samples, directory: Path) -> Path:
    """Write a CSV file for each simulated member, and return the path of the spec that reads them.

    Groups that are logged already keep their files. Only an earlier call's output is replaced.
    """
    if not any(isinstance(source, Simulation) for source in spec.sources):
        raise spec.origin.error(
            ("subsystems",), "no group has a `simulator`, so there is nothing to collect. Add one."
        )
    document = plain_data(spec.document)  # a copy in which no two groups share a section
    recordings = {recording.first: recording for recording in samples}
    templates: dict[str, tuple[SubsystemGroup, Recording]] = {}
    for section, group in zip(document["subsystems"], spec.network.groups, strict=True):
        if section.pop("simulator", None) is None:
            _rebase(section["data"], spec.base, directory)
            continue
        template = _template(group, templates)
        templates[template] = group, recordings[group.first]
        section["data"] = _data_section(template, *templates[template])
    names = {t: [t.format(index=k) for k in range(g.count)] for t, (g, _) in templates.items()}
    edges, edge_table = (document.get("network") or {}).get("edges"), None
    if isinstance(edges, dict):
        edge_table = read_bytes(spec.base / edges["file"], limits.LOG_BYTES)
        edges["file"] = _EDGES
        if not _holds(directory / _EDGES, edge_table):
            names[_EDGES] = [_EDGES]

    target = directory / "spec.yaml"
    try:
        _check_room(spec, target, names)
        # Until the last step the spec is a comment, so an interrupted run is never read as whole.
        _write(target, "".join([_MARK, "# Unfinished:\n", *(f"# {t}\n" for t in names)]).encode())
        for template, (group, recording) in templates.items():
            for member, name in enumerate(names[template]):
                (directory / name).write_bytes(_table(group, recording, member))
    except OSError as error:
        raise EnvironmentProblem(
            f"cannot write to {directory}: {error.strerror}. Free some space or choose another "
            "folder."
        ) from error
    if edge_table is not None:
        _write(directory / _EDGES, edge_table)
    text = yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    _write(target, (_MARK + text).encode())
    return target


def _write(path: Path, content: bytes) -> None:
    with atomic_write(path) as stream:
        stream.write(content)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _check_room(spec: Spec, target: Path, names: dict[str, list[str]]) -> None:
    """Refuse to replace anything that the spec from an earlier call does not name."""
    earlier = read_bytes(target, limits.LOG_BYTES) if target.is_file() else b""
    is_source = earlier and spec.path is not None and target.resolve() == spec.path.resolve()
    ours = earlier.startswith(_MARK.encode()) and not is_source
    words = set(re.split(r"[\s'\",]+", earlier.decode(errors="replace"))) if ours else set()
    owned = {word.rstrip("}") for word in words}
    wanted = [target.parent / n for t, files in names.items() if t not in owned for n in files]
    for path in wanted if ours else [target, *wanted]:
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists, and is not left from an earlier `ddgas collect`. "
                "Choose an empty folder, or remove the file."
            )


def _template(group: SubsystemGroup, taken: dict[str, Any]) -> str:
    # Lower-case ASCII, which every file system keeps apart.
    stem = re.sub(r"[^a-z0-9]+", "_", group.name.lower()).strip("_")[:60] or "group"
    template = f"{stem}_{{index}}.csv"
    return template if template not in taken else f"{stem}-{group.first}_{{index}}.csv"


def _header(group: SubsystemGroup, recording: Recording) -> list[str]:
    derivatives = [f"d{name}" for name in group.states] if recording.derivatives else []
    runs = ["run"] if recording.run[-1] else []
    return ["t", *group.states, *group.inputs, *derivatives, *runs]


def _data_section(template: str, group: SubsystemGroup, recording: Recording) -> dict[str, Any]:
    section: dict[str, Any] = {"file": template, "digits": 17}
    header = _header(group, recording)
    if len(set(map(key, header))) < len(header):  # as with states x and dx, or T beside time t
        derivatives = [f"{name}'" for name in group.states] if recording.derivatives else []
        clock = "time" if "t" in group.states + group.inputs else "t"
        signals = [clock, *group.states, *group.inputs, *derivatives, "run"][: len(header)]
        if len(set(signals)) < len(signals):
            raise InputError(
                f"group {group.name!r} has signals named like the columns for time or run, so its "
                "logs could not be read back. Rename those called time or run."
            )
        section["columns"] = {name: number for number, name in enumerate(signals, start=1)}
    return section


def _table(group: SubsystemGroup, recording: Recording, member: int) -> bytes:
    signals = (recording.states, recording.inputs, recording.derivatives)
    assert recording.time is not None  # the simulator always has a clock
    values = np.column_stack([recording.time, *(s.values[member] for s in signals if s)])
    rows: Sequence[list[float]] = values.tolist()
    if recording.run[-1]:
        rows = [[*row, run] for row, run in zip(rows, recording.run.tolist(), strict=True)]
    lines = [",".join(_header(group, recording)), *(",".join(map(repr, row)) for row in rows)]
    return "\n".join([*lines, ""]).encode()


def _rebase(data: dict[str, Any], base: Path, directory: Path) -> None:
    """Make a logged group's paths relative to the new spec."""
    way = Path(os.path.relpath(base.resolve(), directory.resolve()))
    for entry in ("file",) if data.get("file") else MATRICES:
        if isinstance(data.get(entry), list):
            data[entry] = [(way / name).as_posix() for name in data[entry]]
        elif data.get(entry):
            data[entry] = (way / data[entry]).as_posix()


class _Dumper(yaml.SafeDumper):
    """Quotes text such as "1e-4", which YAML 1.1 would not and our reader takes for a number."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = None if isinstance(scalar(data), str) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)
