"""Memory shared with forked workers, which spares a piece the many copies that a pipe makes."""

import mmap
import pickle
from dataclasses import dataclass
from typing import Any

_BYTES = 8 * 2**20  # several times the usual piece; pages that are never touched cost nothing


@dataclass(frozen=True)
class _Stored:
    slot: int


class Slots:
    """Each slot carries one task to a worker, and then its result back."""

    def __init__(self, count: int) -> None:
        self._blocks = [mmap.mmap(-1, _BYTES) for _ in range(count)]
        self._free = list(range(count))

    def reserve(self) -> int | None:
        """A slot that nobody is using, if there is one."""
        return self._free.pop() if self._free else None

    def release(self, slot: int | None) -> None:
        """Hand back a slot that no process will read or write again."""
        if slot is not None:
            self._free.append(slot)

    def pack(self, slot: int | None, value: Any) -> Any:
        """What to send through the pipe: a token, or the value itself if there is no room."""
        if slot is None:
            return value
        try:
            self._blocks[slot].seek(0)
            pickle.dump(value, self._blocks[slot], protocol=5)
        except ValueError:
            return value
        return _Stored(slot)

    def unpack(self, message: Any) -> Any:
        """The value that was packed. It shares no memory with the slot."""
        if isinstance(message, _Stored):
            return pickle.loads(self._blocks[message.slot])
        return message
