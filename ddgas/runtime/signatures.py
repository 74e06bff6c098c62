"""Recognising the files that ddgas wrote, in this release or an earlier one, by their content."""

import re
import struct
from pathlib import Path
from typing import Any, Literal

Kind = Literal["certificate", "export", "report", "figure"]

_AUTHOR = "Drawn by ddgas"
# For `savefig(metadata=...)`: it marks a figure as ours, and leaves out the date.
FIGURE_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": _AUTHOR},
    "svg": {"Creator": _AUTHOR, "Date": None},
    "pdf": {"Creator": _AUTHOR, "CreationDate": None},
}

_EXAMINED = 2**16  # bytes at each end of a file; a PDF names its author at the end
_OPENINGS = {
    "certificate": rb'\s*\{\s*"format"\s*:\s*"ddgas-certificate"',
    "export": rb"(?:(?:/\*|function |%)[^\n]*\n\s*){0,30}[#%*] Controllers written by ddgas ",
    "report": (
        rb"<!doctype html>\s*<html[^>]*><head>(?:<(?:meta|link)[^>]*>)*?"
        rb'(?:<meta name="generator" content="ddgas|<title>[^<]*: stability certificate</title>)'
    ),
}


def is_own(path: Path, kind: Kind) -> bool:
    """Whether a file starts, or for a figure is marked, as ddgas writes files of this kind."""
    with path.open("rb") as stream:
        head = stream.read(_EXAMINED)
        stream.seek(max(0, path.stat().st_size - _EXAMINED))
        tail = stream.read()
    if kind != "figure":
        return re.match(_OPENINGS[kind], head) is not None
    is_image = head.startswith((b"\x89PNG", b"%PDF", b"<?xml"))
    return is_image and (_AUTHOR.encode() in head + tail or _is_unmarked_figure(head, tail))


def _is_unmarked_figure(head: bytes, tail: bytes) -> bool:
    """Release 0.1 left no mark, but its figures are 10 inches wide with the metadata removed."""
    if head.startswith(b"\x89PNG"):
        at_150_dpi = b"pHYs" + struct.pack(">IIB", 5906, 5906, 1)
        return head[16:20] == struct.pack(">I", 1500) and head[37:50] == at_150_dpi
    if head.startswith(b"%PDF"):
        by_matplotlib = b"/Producer (Matplotlib" in tail and b"/CreationDate" not in tail
        return by_matplotlib and re.search(rb"/MediaBox\s+\[ 0 0 720 ", head) is not None
    by_matplotlib = b'<g id="figure_1">' in head and b"<dc:date>" not in head
    return by_matplotlib and b' width="720pt"' in head and b"<dc:creator>" not in head
