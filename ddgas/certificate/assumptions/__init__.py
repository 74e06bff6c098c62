"""What a claim rests on, in plain words.

The checker demands these very sentences, so that none can be edited in a certificate. Their
wording is therefore part of the format, and they depend on nothing but the certificate.
"""

from ddgas.certificate.assumptions import version1, version2
from ddgas.certificate.assumptions.wording import premises
from ddgas.certificate.content import NetworkProof

__all__ = ["assumptions", "premises"]


def assumptions(certificate: NetworkProof) -> tuple[str, ...]:
    """All the premises of a claim, whatever the certificate lists."""
    return (version1 if certificate.version == 1 else version2).assumptions(certificate)
