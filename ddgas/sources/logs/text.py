"""Opening a user's file, and decoding it however an editor or spreadsheet saved it."""

import codecs
import os
import stat
from pathlib import Path

from ddgas.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "compressed with gzip",
}


def check_file(path: Path, limit: int) -> os.stat_result:
    """The status of a regular file of at most `limit` bytes; InputError for anything else."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{path} is {kind}, not a regular file. Name a file.")
    if status.st_size > limit:
        raise InputError(
            f"{path} has {status.st_size:,} bytes, over the limit of {limit:,}. "
            "Check that it is the right file, or shorten it."
        )
    return status


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    size = check_file(path, limit).st_size
    try:
        with path.open("rb") as stream:
            content = stream.read(size + 1)
    except OSError as error:
        raise _unreadable(path, error) from error
    if len(content) > size:
        raise InputError(f"{path} grew while it was read. Wait until it is complete.")
    return content


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    """A file's text, with no byte-order mark and with "\\n" ending its lines.

    A byte-order mark overrides `encoding`. With neither, the text is UTF-16 if its zero bytes
    say so, else UTF-8 if it is valid, else Windows-1252. Code pages agree on ASCII, so a wrong
    one can spoil a name but never a number.
    """
    content = read_bytes(path, limit)
    for magic, kind in _CONTAINERS.items():
        if content.startswith(magic):
            raise InputError(f"{path} is {kind}, not text. Save or unpack it as plain text.")
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unknown(content)
    except LookupError:
        raise InputError(
            f"{path}: {encoding!r} is not a text encoding. Use a name such as utf-8 or cp1252."
        ) from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid {encoding} ({error}). Save it again as UTF-8."
        ) from error
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a zero byte, so the file is binary or damaged. "
            "Save it again as plain text."
        )
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096]
    if b"\0" not in head:
        return None
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 40:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_unknown(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _unreadable(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"cannot read {path}: {cause}. Check the path and its permissions.")
