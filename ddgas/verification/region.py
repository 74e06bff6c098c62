"""Conditions 4 and 5: the set that the state stays in, and the one that it settles in."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.ball import Ball
from ddgas.verification.conditions import Conditions
from ddgas.verification.small_gain import each_definite, gaps_below

_OVERSTATED = 1.01  # a `region` that is far too wide would mislead as well


def half_widths(Xi: Ball, level: Floats) -> Floats:
    """Bounds (M, width) on each |x_k| where x'Px <= level: sqrt(level Xi_kk)."""
    return (Xi.rearranged(diagonal) * level[:, None]).root()


def region_conditions(certificate: NetworkProof, Xi: Ball) -> Conditions:
    """The product of the level sets is invariant, holds the radius, and has the stated widths."""
    designs, radius = certificate.designs, certificate.radius
    if radius is None:
        bounded = [np.full(len(batch.members), 1.0 - batch.form.is_global) for batch in designs]
        return {
            "its proof is for a region, but no radius is stated": by_member(designs, bounded) == 0
        }
    level = by_member(designs, [batch.level for batch in designs])
    gaps = gaps_below(designs, level, Ball(np.full(len(level), radius)) * radius)
    holds = {
        "its level set is not invariant": _attracts(certificate, level),
        "the claimed radius reaches outside its level set": each_definite(designs, gaps),
    }
    if certificate.region is not None:
        widths = half_widths(Xi, level)
        matches = (widths <= certificate.region) & (certificate.region <= _OVERSTATED * widths)
        holds["its `region` is not that of its level set"] = everywhere(matches)
    return holds


def settling_conditions(certificate: NetworkProof, Xi: Ball) -> Conditions:
    """Under the disturbances, each V_i ends up below its level, and so each state in its band."""
    if (settling := certificate.settling) is None:
        return {}
    within = everywhere(half_widths(Xi, settling.level) <= settling.within)
    return {
        "V need not settle below its stated level": _attracts(certificate, settling.level),
        "its state need not settle within `settles_within`": within,
    }


def _attracts(certificate: NetworkProof, level: Floats) -> Bools:
    """Where forcing_i + rho_i sum_e share_e level_source(e) < kappa_i level_i, and level_i > 0."""
    graph, designs, gain = (
        certificate.network.all_links,
        certificate.designs,
        certificate.small_gain,
    )
    kappa = by_member(designs, [batch.kappa for batch in designs])
    forcing = by_member(designs, [batch.forcing for batch in designs])
    inflow = (Ball(gain.share) * level[graph.source]).summed(graph.into_targets, graph.in_degree)
    return (Ball(kappa) * level - inflow * gain.rho - forcing).is_positive() & (level > 0)
