"""Functions for the tests to run on workers, which import them by name."""

import os
import signal
from pathlib import Path

from ddgas.errors import NotProved


def refuse(member):
    raise NotProved(f"member {member} has no design", {"member": member})


def fatal_once(task):
    """The number, doubled; but the first worker to be given the marker's path is killed."""
    number, marker = task
    if marker and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return 2 * number
