"""Fitting and designing many groups of one shape together."""

from collections.abc import Callable
from dataclasses import replace

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.merging import split
from ddgas.errors import Misfit, NotProved, PoorData
from ddgas.identification.identify import identify
from ddgas.model.goals import Goals
from ddgas.model.merging import Merger
from ddgas.model.network import Network
from ddgas.model.samples import Samples

_MOST_RETRIED = 64  # groups; past this, designing each on its own takes minutes

Propose = Callable[[Network, Samples, Goals], NetworkProof]


def propose_together(
    propose: Propose, network: Network, samples: Samples, goals: Goals
) -> NetworkProof:
    """Run `propose` with like groups merged, and restate its proof for the spec's own groups."""
    merger = Merger(network, list(zip(goals.kappa, goals.pi, strict=True)))
    if merger.changes_nothing:
        return propose(network, samples, goals)
    merged_goals = replace(
        goals,
        kappa=tuple(goals.kappa[part[0]] for part in merger.parts),
        pi=tuple(goals.pi[part[0]] for part in merger.parts),
    )
    try:
        return split(propose(merger.network, merger.samples(samples), merged_goals), merger)
    except (Misfit, NotProved) as error:
        if len(network.groups) > _MOST_RETRIED:
            if isinstance(error, Misfit | PoorData):
                identify(network, samples)  # raises again, with advice for the spec's own group
            raise
    # Apart, each group gets its own scaling of the states, which may be what was missing.
    return propose(network, samples, goals)
