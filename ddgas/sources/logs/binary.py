"""What the readers of binary formats share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ddgas import limits
from ddgas.errors import DdgasError, InputError

# A file's variables by name. Each is decoded only if a signal needs it.
Loaders = dict[str, Callable[[], Any]]

MOST_ELEMENTS = 100_000  # a longer cell or struct array holds samples, not signals


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Report a decoder's failure as a fault of the file or variable `name`."""
    try:
        yield
    except DdgasError:
        raise
    except Exception as error:  # the decoders raise a dozen types for a damaged file
        if "pickle" in str(error):
            raise InputError(
                f"{name} holds pickled Python objects, which can run code and are never loaded. "
                "Save plain numeric arrays."
            ) from error
        raise InputError(
            f"{name} is damaged, or not what its ending says ({error}). Save it again."
        ) from error


def check_unpacked(path: Path, size: int) -> None:
    """Refuse a file whose content would take more than the limit on logs."""
    if size > limits.LOG_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {limits.LOG_BYTES:,} bytes. "
            "Save only the variables that are needed."
        )
