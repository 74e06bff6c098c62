"""What a generated file says of its claim, and how text from a spec is made harmless."""

import re
from textwrap import wrap

from ddgas import __version__
from ddgas.certificate.content import NetworkProof
from ddgas.output.report.summary import claim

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


def header(certificate: NetworkProof, with_data: bool) -> list[str]:
    """The lines of the opening comment, already inert."""
    network, radius = certificate.network, certificate.radius
    checked = (
        "The certificate was checked against its samples."
        if with_data
        else "The certificate was checked WITHOUT its samples: its boxes of plants were trusted."
    )
    # Python reads an encoding from the first two lines, so those hold nothing from the spec.
    lines = [f"Controllers written by ddgas {__version__}. Export again rather than edit.", ""]
    for text in (
        f"Network: {network.name}",
        f"Members: {network.size}, numbered from 0",
        "Control law: u = u0 + gains @ terms(x - x0), where (x0, u0) is the operating point",
        f"Verdict: {certificate.verdict}",
        f"Radius: {'unlimited' if radius is None else f'{radius!r}, on each |x - x0|'}",
        f"Decay rate of V: {certificate.decay_rate!r}",
        "",
        f"{claim(certificate)} {checked}",
        "",
        "Assumptions:",
        *(f"- {line}" for line in certificate.assumptions),
        "",
        "Each number below is exactly the certificate's double. The proof is for the exact law in "
        "continuous time: it does not cover sampling, saturation, or rounding in its evaluation.",
    ):
        indent = "  " * text.startswith("- ")
        lines += wrap(inert(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False) or [""]
    return lines


def commented(mark: str, lines: list[str]) -> str:
    """Inert lines, each behind a comment mark."""
    return "\n".join(f"{mark} {line}".rstrip() for line in lines)
