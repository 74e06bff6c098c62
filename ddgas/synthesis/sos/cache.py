"""Designs on disk, keyed by all that they were computed from.

The cache only saves time: what comes out of it goes through the checker like any proposal,
and a cache that cannot be read or written is ignored.
"""

import hashlib
import math
import os
import zlib
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from ddgas.certificate.designs import SosDesigns, array_shapes
from ddgas.model.arrays import Bools, Floats
from ddgas.model.monomials import Monomial
from ddgas.runtime.fingerprint import code_digest
from ddgas.synthesis.sos.request import Request
from ddgas.synthesis.sos.store import SUFFIX, Store


class Entry(msgspec.Struct, array_like=True):
    """One member's design; failures are kept too, as they cost as much to find."""

    accepted: bool
    gram_basis: tuple[Monomial, ...]
    numbers: bytes


def cache_path(spec: Path) -> Path:
    """Where a spec's designs are kept: in DDGAS_CACHE_DIR, or else the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("DDGAS_CACHE_DIR") or Path(home) / "ddgas")
    return folder / f"{hashlib.sha256(os.fsencode(spec.resolve())).hexdigest()[:24]}{SUFFIX}"


class DesignCache:
    """One spec's designs. Each piece is committed at once, so an interrupted run resumes."""

    def __init__(self, path: Path) -> None:
        self._store = Store(path)

    def load(self, request: Request, solver: str) -> tuple[SosDesigns, Bools] | None:
        """The members of the request that were designed before, if any."""
        keys = _keys(request, solver)
        stored = self._store.get(keys)
        entries = {row: e for row, key in enumerate(keys) if (e := unseal(key, stored.get(key)))}
        if not entries:
            return None
        basis = request.settings.gram_basis
        if basis is None:
            basis = next(iter(entries.values())).gram_basis
        form = replace(request.settings.structure.form, gram_basis=basis)
        shapes = array_shapes(request.group, form)
        sizes = np.cumsum([math.prod(shape) for shape in shapes.values()])
        if any((e.gram_basis, len(e.numbers)) != (basis, 8 * sizes[-1]) for e in entries.values()):
            return None
        numbers = np.frombuffer(b"".join(entry.numbers for entry in entries.values()))
        columns = np.split(numbers.reshape(len(entries), -1), sizes[:-1], 1)
        arrays = {
            name: column.reshape(len(column), *shape).copy()
            for (name, shape), column in zip(shapes.items(), columns, strict=True)
        }
        designs = SosDesigns(
            group=request.group, form=form, members=request.members[list(entries)], **arrays
        )
        return designs, np.array([entry.accepted for entry in entries.values()])

    def store(self, request: Request, solver: str, designs: SosDesigns, accepted: Bools) -> None:
        """Remember these designs, and which of them failed."""
        rows = _rows([getattr(designs, name) for name in array_shapes(designs.group, designs.form)])
        members = zip(_keys(request, solver), accepted.tolist(), rows, strict=True)
        basis = designs.form.gram_basis
        self._store.put({key: seal(key, Entry(ok, basis, row)) for key, ok, row in members})

    def close(self) -> None:
        """Release the file, and bring the cache back within its bounds."""
        self._store.close()


def seal(key: bytes, entry: Entry) -> bytes:
    """An entry as stored: behind a checksum that also ties it to its key."""
    body = msgspec.msgpack.encode(entry)
    return _checksum(key, body) + body


def unseal(key: bytes, stored: object) -> Entry | None:
    """The entry, unless it is damaged or was stored under another key."""
    if not isinstance(stored, bytes) or stored[:4] != _checksum(key, stored[4:]):
        return None
    try:
        return msgspec.msgpack.decode(stored[4:], type=Entry)
    except msgspec.MsgspecError:
        return None


def _checksum(key: bytes, body: bytes) -> bytes:
    return zlib.crc32(key + body).to_bytes(4)


def _rows(arrays: list[Floats]) -> list[bytes]:
    table = np.hstack([array.reshape(len(array), -1) for array in arrays])
    return [row.tobytes() for row in table]


def _keys(request: Request, solver: str) -> list[bytes]:
    group = request.group
    shared = repr((code_digest(), solver, group.dictionary, group.allowed, request.settings))
    prefix = hashlib.sha256(shared.encode()).digest()
    rows = _rows([array for name, array in request.arrays().items() if name != "members"])
    return [hashlib.sha256(prefix + row).digest()[:20] for row in rows]
