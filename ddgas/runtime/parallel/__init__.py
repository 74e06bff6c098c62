"""Where pieces of work run. The pieces are the same everywhere, and so is the certificate."""

import os
from contextlib import AbstractContextManager, nullcontext

from ddgas.model.work import Mapper

_LARGE_NETWORK = 1000  # below this, starting processes costs more than it saves


def open_mapper(
    size: int, jobs: int | None = None, scheduler: str | None = None, solving: bool = False
) -> AbstractContextManager[Mapper]:
    """A mapper for a network of `size` subsystems: this process, a pool, or a Dask cluster."""
    keep_freed_memory()
    if scheduler is not None:
        from ddgas.runtime.parallel.cluster import cluster_mapper

        return cluster_mapper(scheduler)
    if jobs is None:
        jobs = _cores() if size >= _LARGE_NETWORK else 1
    if jobs == 1:
        return nullcontext(map)
    from ddgas.runtime.parallel.pool import pool_mapper

    # Clarabel imports SciPy's LAPACK at its first solve.
    return pool_mapper(jobs, ("scipy.linalg",) * solving)


def checking_mapper(size: int, jobs: int | None) -> AbstractContextManager[Mapper]:
    """A mapper for checking alone, which is so much cheaper that workers pay only later."""
    return open_mapper(size // 4, jobs)


def keep_freed_memory() -> None:
    """Stop glibc from returning each step's arrays to the system, only to fault them in again."""
    bytes(30 * 2**20)  # it raises its thresholds to the largest block yet freed, up to 32 MiB


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
