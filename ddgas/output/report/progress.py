"""A one-line progress bar on stderr, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Bar:
    """`stage` names what runs now; `count` says how much of it is done, of how much."""

    stage: Callable[[str], None] | None = None
    count: Callable[[int, int], None] | None = None


@contextmanager
def progress_bar() -> Iterator[Bar]:
    """The bar's callbacks. A stage shows a percentage once it counts; the end erases the bar."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield Bar()
        return
    from rich.console import Console
    from rich.progress import Progress

    # Messages that are printed meanwhile must stay on their own stream.
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("starting", total=None)

        def stage(name: str) -> None:
            nonlocal task
            progress.remove_task(task)  # a task cannot go back to an unknown total
            task = progress.add_task(name, total=None)

        yield Bar(stage, lambda done, total: progress.update(task, completed=done, total=total))
