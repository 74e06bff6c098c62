"""Writing files: never over someone else's work, and never so that a reader sees only a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ddgas.errors import EnvironmentProblem, InputError
from ddgas.runtime.signatures import Kind, is_own

_BAD_PATH = (FileNotFoundError, NotADirectoryError, IsADirectoryError, FileExistsError)


def require_replaceable(path: Path, kind: Kind, force: bool, option: str = "--force") -> None:
    """Raise InputError if writing to `path` would destroy something that cannot be made again.

    Without `force`, the path must be free, or hold an empty file or one of this `kind` that ddgas
    wrote. `option` is how the caller's user spells `force`. Call this before any long work.
    """
    if force or not os.path.lexists(path) or (path.exists() and not path.is_file()):
        return  # `atomic_write` refuses folders and devices
    with suppress(OSError):
        if not path.stat().st_size or is_own(path, kind):
            return
    article = "an" if kind[0] in "aeiou" else "a"
    raise InputError(
        f"{path} exists, and is not {article} {kind} that ddgas wrote. "
        f"Choose another path, or pass {option} to replace it."
    )


def write_through(stream: BinaryIO, content: bytes | memoryview) -> None:
    """Write, and start on the way to the disk at once, so that the last sync has little to do."""
    start = stream.tell()
    stream.write(content)
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):  # only a hint
            os.posix_fadvise(stream.fileno(), start, len(content), os.POSIX_FADV_DONTNEED)


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose content replaces `path` only if the block ends without error."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file. Name a file to write.")
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, path)
    except _BAD_PATH as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another path.") from error
    except OSError as error:
        remedy = "Get write access" if isinstance(error, PermissionError) else "Free some space"
        raise EnvironmentProblem(
            f"cannot write {path}: {error.strerror}. {remedy} or choose another path; "
            "any earlier file is intact."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
