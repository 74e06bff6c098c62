"""MOSEK's licence and environment. PICOS lists MOSEK as available even with no licence."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ddgas.errors import EnvironmentProblem

_OR_CLARABEL = "or use --solver clarabel, which needs no licence."


def environment() -> Any:
    """This process's one environment. Each environment takes its own floating licence token."""
    return _environment_of(os.getpid())  # a forked worker must not use its parent's


@cache
def _environment_of(process: int) -> Any:
    import mosek

    return mosek.Env()


@contextmanager
def mosek_errors() -> Iterator[Any]:
    """Yield the `mosek` module, and turn its errors into EnvironmentProblem."""
    try:
        import mosek
    except (ImportError, OSError) as error:
        raise EnvironmentProblem(
            f"MOSEK cannot be imported ({error}). Run: pip install mosek; {_OR_CLARABEL}"
        ) from error
    try:
        yield mosek
    except mosek.Error as error:
        code = str(error.errno)
        if "licen" not in code and "flexlm" not in code:
            raise EnvironmentProblem(
                f"MOSEK failed ({error}). Mend that, {_OR_CLARABEL}"
            ) from error
        expired = error.errno == mosek.rescode.err_license_expired
        raise EnvironmentProblem(
            f"the MOSEK licence {'has expired' if expired else 'could not be checked out'} "
            f"({code}). Put a valid mosek.lic in ~/mosek or name it in MOSEKLM_LICENSE_FILE. With "
            f"a floating licence, each of --jobs takes a token. Mend that, {_OR_CLARABEL}"
        ) from error


def require_licence(solving: bool = False) -> None:
    """Check out both features that a semidefinite program needs, and hand them back.

    With `solving`, MOSEK must also get through an empty task.
    """
    with mosek_errors() as mosek:
        try:
            for feature in (mosek.feature.pts, mosek.feature.pton):
                environment().checkoutlicense(feature)
            if solving:
                with environment().Task() as task:
                    task.putintparam(mosek.iparam.num_threads, 1)
                    task.optimize()
        finally:
            environment().checkinall()
