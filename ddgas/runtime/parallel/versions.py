"""Whether a Dask scheduler runs the same versions as this machine."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ddgas.errors import EnvironmentProblem

_MUST_MATCH = {"python": 2, "dask": 3, "distributed": 3}  # leading parts of each version


def version_mismatch(address: str, patience: float) -> EnvironmentProblem | None:
    """The error to give if work fails there; None if the versions agree or nobody answers.

    The question goes over a connection of its own, which works where a whole client does not.
    """
    from distributed.versions import get_versions

    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's thread already runs an event loop
            theirs = thread.submit(asyncio.run, _ask(address, patience)).result()["packages"]
    except Exception:
        return None
    ours = get_versions()["packages"]
    differences = [
        f"{name} {theirs.get(name)} there and {ours[name]} here"
        for name, parts in _MUST_MATCH.items()
        if str(theirs.get(name)).split(".")[:parts] != ours[name].split(".")[:parts]
    ]
    if not differences:
        return None
    return EnvironmentProblem(
        f"the scheduler at {address} is running, but its versions differ: "
        f"{'; '.join(differences)}. Install the same versions on the scheduler, the workers and "
        "this machine."
    )


async def _ask(address: str, patience: float) -> Any:
    from distributed.core import rpc
    from distributed.security import Security

    arguments = Security().get_connection_args("client")
    async with rpc(address, timeout=patience, connection_args=arguments) as scheduler:
        return await asyncio.wait_for(scheduler.versions(), patience)
