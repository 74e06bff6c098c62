"""What a generated file says of its claim, and how text from a spec is made harmless."""

import re
from collections.abc import Iterator
from textwrap import wrap

from ddgas import __version__
from ddgas.certificate.content import NetworkProof
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.output.report.summary import claim, deployment_notes

_WIDTH = 94

# All but printable ASCII; a backslash, which joins lines in C; comment marks; trigraphs.
_ACTIVE = re.compile(r"[^ -~]|\\|(?<=\*)/|/(?=\*)|(?<=\?)\?")


def inert(text: str) -> str:
    r"""The text as one line of ASCII that can stand in a comment of any of the languages.

    >>> print(inert("a*/b\n??/ \u03b8"))
    a*\u002fb\u000a?\u003f/ \u03b8
    """
    return _ACTIVE.sub(lambda match: _escape(ord(match[0])), text)


def _escape(code: int) -> str:
    return f"\\u{code:04x}" if code < 2**16 else f"\\U{code:08x}"


def header(certificate: NetworkProof, samples: Samples | None) -> list[str]:
    """The lines of the opening comment, already inert."""
    network, radius = certificate.network, certificate.radius
    checked = (
        "The certificate was checked against its samples."
        if samples is not None
        else "The certificate was checked WITHOUT its samples: its sets of plants were trusted."
    )
    # Python reads an encoding from the first two lines, so those hold nothing from the spec.
    # The first is also how a later export knows that it may replace this file.
    lines = [f"Controllers written by ddgas {__version__}. Export again rather than edit.", ""]
    for text in (
        f"Network: {network.name}",
        f"Members: {network.size}, numbered from 0",
        *_law(certificate),
        f"Verdict: {certificate.verdict}",
        f"Radius: {'unlimited' if radius is None else f'{radius!r}, on each |x - x0|'}",
        f"Decay rate of V: {certificate.decay_rate!r}{' per step' * network.discrete}",
        "",
        f"{claim(certificate)} {checked}",
        "",
        "Before you deploy:",
        *(f"- {line}" for line in deployment_notes(certificate, samples)),
        *(f"- {line}" for line in _scope(network)),
        "",
        "Assumptions:",
        *(f"- {line}" for line in certificate.assumptions),
    ):
        indent = "  " * text.startswith("- ")
        lines += wrap(inert(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False) or [""]
    return lines


def _law(certificate: NetworkProof) -> Iterator[str]:
    yield "Control law: u = u0 + gains @ terms(x - x0), where (x0, u0) is the operating point"
    if any(batch.group.functions for batch in certificate.designs):
        yield "A term that is a function counts as its value at x less its value at x0."
    if any(group.history > 1 for group in certificate.network.groups):
        yield (
            "x holds the measured outputs, their earlier values and the earlier inputs, newest "
            "first. The step function below keeps those past values."
        )


def _scope(network: Network) -> Iterator[str]:
    """What the proof says, and does not say, about a real controller."""
    driven = [group for group in network.groups if group.inputs]
    if network.discrete:
        yield "Time is discrete: run each controller once per step, at the step of the samples."
    elif unheld := [group for group in driven if group.sample_time is None]:
        yield (
            f"The proof does not cover sampling{_which(unheld, driven)}: it is for an input that "
            "is updated continuously. Set `sample_time` to cover a held input."
        )
    if unlimited := [group for group in driven if group.input_limits is None]:
        yield (
            f"The proof does not cover saturation{_which(unlimited, driven)}. "
            "Set `input_limits` to keep the inputs within a range."
        )
    if len(unlimited) < len(driven):
        yield (
            "The law stays within `input_limits` from every certified start. It does not clip u, "
            "so from any other start it may ask for more."
        )
    yield (
        "Each number below is exactly the certificate's double. The proof is for the exact law: it "
        "does not cover a delay, errors in measuring x, or rounding in evaluating the law."
    )


def _which(some: list[SubsystemGroup], groups: list[SubsystemGroup]) -> str:
    if len(some) == len(groups):
        return ""
    others = f" and {len(some) - 3} more groups" if len(some) > 3 else ""
    return f" for {', '.join(group.name for group in some[:3])}{others}"


def commented(mark: str, lines: list[str]) -> str:
    """Inert lines, each behind a comment mark."""
    return "\n".join(f"{mark} {line}".rstrip() for line in lines)
