"""Bytes on disk by key, in bounded space. Every failure of the disk is a miss, never an error."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SUFFIX = ".designs.sqlite"
SPARE_ROWS = 10_000  # kept in a file, beyond twice what its largest run asked for
MOST_FILES = 64  # in the folder; those that were used longest ago go first
MOST_BYTES = 2**30

_LOOKUP = 500  # keys per query
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class Store:
    """One SQLite file. Each `put` is committed at once, and so survives a killed process."""

    def __init__(self, path: Path) -> None:
        self._path, self._asked, self._writable = path, 0, True
        self._database: sqlite3.Connection | None = None
        self._may_rebuild = True
        self._open()

    def get(self, keys: list[bytes]) -> dict[bytes, bytes]:
        """The values of those keys that have one."""
        self._asked += len(keys)
        found: dict[bytes, bytes] = {}
        if self._database:
            with self._guarded():
                for start in range(0, len(keys), _LOOKUP):
                    some = keys[start : start + _LOOKUP]
                    query = f"SELECT key, value FROM entries WHERE key IN (?{',?' * len(some[1:])})"
                    found.update(self._database.execute(query, some))
        return found

    def put(self, values: dict[bytes, bytes]) -> None:
        """Store these, in place of any earlier values."""
        if self._database and self._writable:
            with self._guarded(), self._database as database:
                database.executemany("REPLACE INTO entries VALUES (?, ?)", values.items())

    def close(self) -> None:
        """Drop the oldest entries, and the oldest files beside this one."""
        if self._database and self._writable:
            with self._guarded(), self._database as database:
                # By the largest run, or one that is stopped early would empty the file.
                largest = max(self._asked, database.execute("PRAGMA user_version").fetchone()[0])
                database.execute(f"PRAGMA user_version = {largest}")
                database.execute(
                    "DELETE FROM entries WHERE rowid <= (SELECT max(rowid) FROM entries) - ?",
                    (2 * largest + SPARE_ROWS,),
                )
        self._disconnect()
        with suppress(OSError):
            os.utime(self._path)
            _evict(self._path)

    def _open(self) -> None:
        with self._guarded():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = database = sqlite3.connect(self._path, timeout=2)
            database.execute("PRAGMA synchronous = OFF")
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, value)")

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Replace a damaged file; stop writing to one that is locked, read-only or full."""
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in _DAMAGED and self._may_rebuild and not isinstance(error, OSError):
                self._may_rebuild = False
                self._disconnect()
                _remove(self._path)
                self._open()
            else:
                self._writable = False


def _evict(current: Path) -> None:
    others = [(file.stat(), file) for file in current.parent.glob(f"*{SUFFIX}") if file != current]
    total = current.stat().st_size
    for kept, (status, file) in enumerate(sorted(others, key=lambda each: -each[0].st_mtime), 1):
        total += status.st_size
        if kept >= MOST_FILES or total > MOST_BYTES:
            _remove(file)


def _remove(path: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        with suppress(OSError):
            os.unlink(f"{path}{ending}")
