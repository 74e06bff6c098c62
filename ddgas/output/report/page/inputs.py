"""The files that a page is made from."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ddgas.sources.spec import Spec


def rows(certificate: Path, spec: Path | None) -> list[tuple[str, str]]:
    """What ties the page to its certificate. Folders are left out, as pages get passed on."""
    with certificate.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    named = [("certificate", certificate.name), ("its SHA-256", digest)]
    return named if spec is None else [*named, ("spec", spec.name)]


def files_of(spec: Spec | None) -> list[Path]:
    """The spec, and the edge lists and Python simulators that it names."""
    if spec is None or spec.path is None:
        return []
    named = (spec.base / name for name in _file_names(spec.document))
    return [spec.path, *filter(os.path.isfile, named)]


def _file_names(node: Any) -> Iterator[str]:
    if isinstance(node, list):
        for item in node:
            yield from _file_names(item)
    elif isinstance(node, dict):
        for key, value in node.items():
            if key in ("file", "callable") and isinstance(value, str):
                yield value if key == "file" else value.rpartition(":")[0]
            else:
                yield from _file_names(value)
