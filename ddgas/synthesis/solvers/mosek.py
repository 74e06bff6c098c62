"""Whether MOSEK can really be used: PICOS lists it as available even with no licence."""

from ddgas.errors import EnvironmentProblem


def require_licence() -> None:
    """Check a licence out and in again, or raise with the remedy."""
    try:
        import mosek
    except ImportError as error:
        raise EnvironmentProblem(
            f"MOSEK cannot be imported ({error}). Run: pip install mosek; or use --solver clarabel."
        ) from error
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
            environment.checkinall()
    except mosek.Error as error:
        expired = error.errno == mosek.rescode.err_license_expired
        raise EnvironmentProblem(
            f"the MOSEK licence {'has expired' if expired else 'could not be checked out'} "
            f"({error.errno}). Put a valid mosek.lic in ~/mosek or name it in "
            "MOSEKLM_LICENSE_FILE; or use --solver clarabel, which needs no licence."
        ) from error
