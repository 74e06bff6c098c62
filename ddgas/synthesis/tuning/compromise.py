"""When a least decay rate and a cap on the gain cannot both hold: what can."""

from dataclasses import replace

from ddgas.errors import NotProved, PoorData
from ddgas.model.digits import rounded_down, rounded_up
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.synthesis.composition.compose import Composed
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.family import Family
from ddgas.synthesis.tuning.formulations import tune

_HALVINGS = 5
_LINEAR_ONLY = " Note that max_gain caps only the linear part of the control law."


def tune_or_advise(
    network: Network, families: list[Family], goals: Goals, designer: Designer
) -> Composed:
    """As `tune`; a refusal also gives a rate and a gain that were tried and do certify."""

    def attempt(rate: float | None, gain: float | None) -> Composed | None:
        other = replace(goals, min_decay_rate=rate, max_gain=gain)
        try:
            return tune(network, [replace(f, goals=other) for f in families], other, designer)
        except NotProved:
            return None

    rate, cap = goals.min_decay_rate, goals.max_gain
    try:
        return tune(network, families, goals, designer)
    except PoorData:
        raise
    except NotProved as error:
        failure = error

    offers, details = [], dict(failure.details)
    if rate is not None and (slower := attempt(None, cap)):
        low, high = min(rounded_down(slower.decay_rate, 2), rate), rate
        for _ in range(_HALVINGS):
            middle = rounded_down((low * high) ** 0.5, 2)
            if middle > low:
                low, high = (middle, high) if attempt(middle, cap) else (low, middle)
        offers.append(f"min_decay_rate {low:g}" + (f" with max_gain {cap:g}" if cap else ""))
        details["achievable_decay_rate"] = low
    if cap is not None and (harder := attempt(rate, None)):
        needed = rounded_up(max(batch.gain_norms.max() for batch in harder.designs) * 1.001, 3)
        offers.append(f"max_gain {needed:g}" + (f" with min_decay_rate {rate:g}" if rate else ""))
        details["needed_gain"] = needed
    if rate and cap and not offers and (free := attempt(None, None)):
        needed = rounded_up(max(batch.gain_norms.max() for batch in free.designs) * 1.001, 3)
        offers.append(
            f"a decay rate of {rounded_down(free.decay_rate, 2):g} with max_gain {needed:g}"
        )
    if not offers:
        raise failure
    note = _LINEAR_ONLY * (cap is not None and "linear part" not in str(failure))
    raise NotProved(f"{failure} What can hold: {'; or '.join(offers)}.{note}", details)
