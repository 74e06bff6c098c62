"""Designs on disk, keyed by all that they were computed from.

The cache only saves time: what comes out of it goes through the checker like any proposal,
and a cache that cannot be read or written is ignored.
"""

import hashlib
import os
import sqlite3
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import msgspec
import numpy as np

from ddgas.certificate.content import Designs, array_shapes
from ddgas.design.request import Request
from ddgas.model.arrays import Bools, Floats
from ddgas.model.monomials import Monomial

_SPARE_ROWS = 10_000  # kept beyond twice what the last run used
_LOOKUP = 500


class _Entry(msgspec.Struct, array_like=True):
    accepted: bool
    gram_basis: tuple[Monomial, ...]
    numbers: bytes
    checksum: int


def cache_path(spec: Path) -> Path:
    """Where a spec's designs are kept: in DDGAS_CACHE_DIR, or else the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("DDGAS_CACHE_DIR") or Path(home) / "ddgas")
    return folder / f"{hashlib.sha256(os.fsencode(spec.resolve())).hexdigest()[:24]}.sqlite"


class DesignCache:
    """One spec's designs. Each piece is committed at once, so an interrupted run resumes."""

    def __init__(self, path: Path) -> None:
        self._used = 0
        self._path = path
        self._database: sqlite3.Connection | None = None
        try:
            self._open()
        except sqlite3.OperationalError:
            pass  # locked, read-only or full
        except (sqlite3.Error, OSError):
            with suppress(sqlite3.Error, OSError):
                path.unlink()
                self._open()

    def _open(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(self._path, timeout=2)
        database.execute("PRAGMA synchronous = OFF")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("CREATE TABLE IF NOT EXISTS designs (key BLOB PRIMARY KEY, entry BLOB)")
        self._database = database

    def load(self, request: Request, solver: str) -> tuple[Designs, Bools] | None:
        """The members of the request that were designed before, if any."""
        keys = _keys(request, solver)
        stored: dict[bytes, bytes] = {}
        self._used += len(keys)
        with suppress(sqlite3.Error):
            for start in range(0, len(keys) if self._database else 0, _LOOKUP):
                some = keys[start : start + _LOOKUP]
                query = f"SELECT key, entry FROM designs WHERE key IN ({','.join('?' * len(some))})"
                stored.update(self._database.execute(query, some))  # type: ignore[union-attr]
        entries = {row: e for row, key in enumerate(keys) if (e := _decode(stored.get(key)))}
        if not entries:
            return None
        form = replace(
            request.settings.structure.form, gram_basis=next(iter(entries.values())).gram_basis
        )
        shapes = array_shapes(request.group, form)
        sizes = np.cumsum([int(np.prod(shape)) for shape in shapes.values()])
        if any(len(entry.numbers) != 8 * sizes[-1] for entry in entries.values()):
            return None
        numbers = np.frombuffer(b"".join(entry.numbers for entry in entries.values()))
        columns = np.split(numbers.reshape(len(entries), -1), sizes[:-1], 1)
        arrays = {
            n: c.reshape(len(c), *s) for (n, s), c in zip(shapes.items(), columns, strict=True)
        }
        designs = Designs(request.group, form, request.members[list(entries)], **arrays)
        return designs, np.array([entry.accepted for entry in entries.values()])

    def store(self, request: Request, solver: str, designs: Designs, accepted: Bools) -> None:
        """Remember these designs, and which of them failed."""
        if self._database is None:
            return
        rows = _rows([getattr(designs, name) for name in array_shapes(designs.group, designs.form)])
        entries = (
            msgspec.msgpack.encode(_Entry(ok, designs.form.gram_basis, row, zlib.crc32(row)))
            for ok, row in zip(accepted.tolist(), rows, strict=True)
        )
        with suppress(sqlite3.Error), self._database:
            pairs = zip(_keys(request, solver), entries, strict=True)
            self._database.executemany("REPLACE INTO designs VALUES (?, ?)", pairs)

    def close(self) -> None:
        """Drop the oldest entries, once there are many more than this run used."""
        if self._database is None:
            return
        with suppress(sqlite3.Error), self._database:
            self._database.execute(
                "DELETE FROM designs WHERE rowid <= (SELECT max(rowid) FROM designs) - ?",
                (max(2 * self._used + _SPARE_ROWS, 0),),
            )
        self._database.close()


def _decode(blob: bytes | None) -> _Entry | None:
    if blob is None:
        return None
    try:
        entry = msgspec.msgpack.decode(blob, type=_Entry)
    except (msgspec.MsgspecError, TypeError):
        return None
    return entry if zlib.crc32(entry.numbers) == entry.checksum else None


def _rows(arrays: list[Floats]) -> list[bytes]:
    table = np.hstack([array.reshape(len(array), -1) for array in arrays])
    return [row.tobytes() for row in table]


def _keys(request: Request, solver: str) -> list[bytes]:
    group = request.group
    shared = repr((_code_version(), solver, group.dictionary, group.allowed, request.settings))
    prefix = hashlib.sha256(shared.encode()).digest()
    rows = _rows([request.centre, request.radius, request.kappa, request.Pi])
    return [hashlib.sha256(prefix + row).digest()[:20] for row in rows]


@cache
def _code_version() -> str:
    """A digest of the code that makes a design, so that an upgrade never meets a stale one."""
    package = Path(__file__).parent.parent
    files = sorted(
        f for part in ("design", "checker", "solvers") for f in (package / part).glob("*.py")
    )
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
