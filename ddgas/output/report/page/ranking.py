"""Which subsystems a report singles out."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Ints
from ddgas.output.report.summary import margins

TIED = 1.01  # rates within this factor of the least count as equal to it
_GROUPS = 4
_MARKED = 3


def tightest_first(certificate: NetworkProof) -> Ints:
    """Members by the rate left to them. Weights level many rates, so the margin breaks ties."""
    rate, margin = margins(certificate)
    return np.lexsort((margin.round(6), np.maximum(rate, TIED * rate.min())))


def marked(certificate: NetworkProof) -> list[int]:
    """The few tightest members, unless many others are as tight."""
    rate, margin = margins(certificate)
    stands_out = (TIED * rate < np.quantile(rate, 0.25)) | (
        TIED * margin < np.quantile(margin, 0.25)
    )
    return [m for m in tightest_first(certificate)[:_MARKED].tolist() if stands_out[m]]


def featured(certificate: NetworkProof) -> list[int]:
    """The tightest member of each of the tightest groups."""
    groups, order = certificate.network.groups, tightest_first(certificate)
    group_of = np.repeat(np.arange(len(groups)), [group.count for group in groups])
    places = np.sort(np.unique(group_of[order], return_index=True)[1])
    return sorted(order[places[:_GROUPS]].tolist())
