"""Telling whether two installations of ddgas compute the same thing."""

import hashlib
from functools import cache
from pathlib import Path

# What a piece of work runs: the cache keeps its results, and a cluster's workers compute them.
_COMPUTING = ("certificate", "identification", "model", "synthesis", "verification")


@cache
def code_digest() -> str:
    """A digest of that code; a version number stays the same over many commits."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for part in _COMPUTING:
        for file in sorted((package / part).rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
