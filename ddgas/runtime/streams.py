"""Standard streams that nobody reads, as after `| head` or `>&-`, must not change an exit code."""

import errno
import io
import os
import sys
from typing import Any

# Windows reports a closed pipe as EINVAL.
_NO_READER = (errno.EPIPE, errno.EBADF, errno.EINVAL, errno.ECONNRESET)


class _Output(io.FileIO):
    """Drops what it is given once writing has failed. Only a lost reader fails in silence."""

    failed = False

    def write(self, content: Any) -> int:
        if not self.failed:
            try:
                return super().write(content)
            except OSError as error:
                self.failed = True
                if error.errno not in _NO_READER:
                    raise
        return len(content)


def guard_streams() -> None:
    """Make stdout and stderr survive a missing reader, and any character in a name."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed from the start
            stream = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
        elif stream is getattr(sys, f"__{name}__") and not stream.isatty():
            output = io.BufferedWriter(_Output(stream.fileno(), "w", closefd=False))
            stream = io.TextIOWrapper(output, stream.encoding, line_buffering=name == "stderr")
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
        setattr(sys, name, stream)
