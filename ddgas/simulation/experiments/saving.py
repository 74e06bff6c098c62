"""Simulated samples as CSV logs, with a spec that reads them back."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from ddgas import limits
from ddgas.errors import EnvironmentProblem, InputError
from ddgas.model.group import SubsystemGroup
from ddgas.model.samples import Samples
from ddgas.runtime.files import atomic_write
from ddgas.simulation.experiments.tables import data_section, table
from ddgas.sources.logs.source import MATRICES
from ddgas.sources.logs.text import read_bytes
from ddgas.sources.spec import Simulation, Spec
from ddgas.sources.spec.document import plain_data, scalar

_MARK = "# Written by `ddgas collect`, which replaces this file and its logs when it runs again.\n"


def write_logs(spec: Spec, samples: Samples, directory: Path, force: bool = False) -> Path:
    """Write a CSV file for each simulated member, and return the path of the spec that reads them.

    Groups that are logged already keep their files. Only an earlier call's output is replaced,
    unless `force` is true; the spec and the files that it reads never are.
    """
    if not any(isinstance(source, Simulation) for source in spec.sources):
        raise spec.origin.error(
            ("subsystems",), "no group has a `simulator`, so there is nothing to collect. Add one."
        )
    document = plain_data(spec.document)  # a copy in which no two groups share a section
    recordings = {recording.first: recording for recording in samples}
    templates: dict[str, SubsystemGroup] = {}
    for section, group in zip(document["subsystems"], spec.network.groups, strict=True):
        if section.pop("simulator", None) is None:
            _rebase(section["data"], spec.base, directory)
            continue
        template = _template(group, templates)
        templates[template] = group
        section["data"] = data_section(template, group, recordings[group.first])
    (document.get("network") or {}).pop("simulator", None)
    copies = _copy_tables(document, spec.base)
    copies = {name: text for name, text in copies.items() if not _holds(directory / name, text)}
    names = {t: [t.format(index=k) for k in range(g.count)] for t, g in templates.items()}
    names |= {name: [name] for name in copies}

    target = directory / "spec.yaml"
    try:
        _check_inputs_survive(spec, directory, [target.name, *names, *chain(*names.values())])
        if not force:
            _check_room(target, names)
        # Until the last step the spec is a comment, so an interrupted run is never read as whole.
        _write(target, "".join([_MARK, "# Unfinished:\n", *(f"# {t}\n" for t in names)]).encode())
        for template, group in templates.items():
            for member, name in enumerate(names[template]):
                (directory / name).write_bytes(table(group, recordings[group.first], member))
    except OSError as error:
        raise EnvironmentProblem(
            f"cannot write to {directory}: {error.strerror}. Free some space or choose another "
            "folder."
        ) from error
    for name, content in copies.items():
        _write(directory / name, content)
    text = yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    _write(target, (_MARK + text).encode())
    return target


def _copy_tables(document: dict[str, Any], base: Path) -> dict[str, bytes]:
    """Point the document at copies of its edge and operating-point files, and return those."""
    sections = {"edges.csv": (document.get("network") or {}).get("edges")}
    for index, group in enumerate(document["subsystems"]):
        sections[f"operating-point-{index}.csv"] = group.get("operating_point")
    copies = {}
    for name, section in sections.items():
        if isinstance(section, dict) and isinstance(section.get("file"), str):
            copies[name] = read_bytes(base / section["file"], limits.LOG_BYTES)
            section["file"] = name
    return copies


def _write(path: Path, content: bytes) -> None:
    with atomic_write(path) as stream:
        stream.write(content)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _check_room(target: Path, names: dict[str, list[str]]) -> None:
    """Refuse to replace anything that the spec from an earlier call does not name."""
    earlier = read_bytes(target, limits.LOG_BYTES) if target.is_file() else b""
    ours = earlier.startswith(_MARK.encode())
    words = set(re.split(r"[\s'\",]+", earlier.decode(errors="replace"))) if ours else set()
    owned = {word.rstrip("}") for word in words}
    wanted = [target.parent / n for t, files in names.items() if t not in owned for n in files]
    for path in wanted if ours else [target, *wanted]:
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists, and is not left from an earlier `ddgas collect`. "
                "Choose an empty folder, or pass --force to replace it."
            )


def _check_inputs_survive(spec: Spec, directory: Path, names: Sequence[str]) -> None:
    inputs = [spec.base / name for name in _files_in(spec.document)]
    for path in [*inputs, *filter(None, [spec.path])]:
        real = path.resolve()
        if real.parent == directory.resolve() and real.name in names:
            raise InputError(
                f"{path} exists, and is an input of this command. Choose another folder."
            )


def _files_in(value: Any, is_path: bool = False) -> Iterator[str]:
    """The paths that a spec's document holds."""
    if isinstance(value, dict):
        for name, item in value.items():
            if name == "data" and isinstance(item, dict) and not item.get("file"):
                yield from _files_in([item.get(matrix) for matrix in MATRICES], True)
            yield from _files_in(item, name == "file")
    elif isinstance(value, list):
        for item in value:
            yield from _files_in(item, is_path)
    elif is_path and isinstance(value, str):
        yield value


def _template(group: SubsystemGroup, taken: dict[str, Any]) -> str:
    # Lower-case ASCII, which every file system keeps apart.
    stem = re.sub(r"[^a-z0-9]+", "_", group.name.lower()).strip("_")[:60] or "group"
    template = f"{stem}_{{index}}.csv"
    return template if template not in taken else f"{stem}-{group.first}_{{index}}.csv"


def _rebase(data: dict[str, Any], base: Path, directory: Path) -> None:
    """Make a logged group's paths relative to the new spec."""
    try:
        way = Path(os.path.relpath(base.resolve(), directory.resolve()))
    except ValueError:  # on Windows, no relative path leads to another drive
        way = base.resolve()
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
