"""A one-line progress bar on stderr, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Bar:
    """`stage` names what runs now; `count` says how many members are done, of how many."""

    stage: Callable[[str], None] | None = None
    count: Callable[[int, int], None] | None = None


@contextmanager
def progress_bar() -> Iterator[Bar]:
    """The bar's callbacks; the bar is erased at the end."""
    if not sys.stderr.isatty():
        yield Bar()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("starting", total=None)
        yield Bar(
            lambda name: progress.update(task, description=name),
            lambda done, total: progress.update(task, completed=done, total=total),
        )
