"""The failures ddgas reports to people, each with its exit code."""


class DdgasError(Exception):
    """A failure whose message names the place, the cause and the remedy."""

    exit_code = 1
    kind = "error"

    def __init__(self, message: str, details: dict[str, object] | None = None) -> None:
        super().__init__(message)
        self.details = details or {}  # extra fields for --json


class NotProved(DdgasError):
    """The input is sound, but no certificate was found for it."""

    kind = "not_proved"


class PoorData(NotProved):
    """The samples are too few, too dull or too noisy; more of them may help."""

    kind = "poor_data"


class FalseCertificate(DdgasError):
    """A well-formed certificate whose claim the checker cannot derive."""

    kind = "rejected"


class InputError(DdgasError):
    """A spec, log, certificate or argument is malformed."""

    exit_code = 2
    kind = "bad_input"


class Misfit(InputError):
    """No plant in the spec's dictionary explains the samples within their error bound."""

    kind = "misfit"


class EnvironmentProblem(DdgasError):
    """A solver, licence, package, cluster or disk is missing or broken."""

    exit_code = 3
    kind = "environment"


def missing_extra(purpose: str, extra: str) -> EnvironmentProblem:
    """The error for an optional dependency that is not installed."""
    return EnvironmentProblem(
        f"{purpose} needs the '{extra}' extra. In the ddgas checkout, run: pip install '.[{extra}]'"
    )
