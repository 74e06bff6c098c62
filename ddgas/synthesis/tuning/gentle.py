"""Among tunings that prove the same, choosing one that asks for a small input.

The measure is the largest input that the whole control law, damping included, commands at the
logged states, as a multiple of the largest logged input.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ddgas.certificate.designs import SosDesigns, controller_terms
from ddgas.model.arrays import Floats, Ints
from ddgas.model.monomials import evaluate, monomials
from ddgas.synthesis.sos.controller import RESERVED_SLACK
from ddgas.synthesis.tuning.family import Family, Tuning
from ddgas.synthesis.tuning.search import MARGINS, Candidate, Search

_MOST_PROBES = 6
_MOST_STEPS = 6
_WORTHWHILE = 0.9  # a step must bring the cost down to this share
_RATE_PRICE = 1.5  # a quarter of the decay rate must buy an input 4^1.5 = 8 times smaller
_KEPT_RADIUS = 0.95
_VAST_RADIUS = 1e10  # a radius may shrink as long as it stays above this
_MOST_CONDITIONING = 16.0  # P's condition number may grow this much, so the overshoot 4 times

Step = Callable[[Tuning], Tuning | None]


def peak_inputs(family: Family, designs: SosDesigns, columns: slice = slice(None)) -> Floats:
    """For each member, max |u_k(x)| / max |logged u_k| over its logged states x and inputs k.

    Only the controller's terms in `columns` count.
    """
    terms = controller_terms(designs.group, designs.form)[columns]
    peaks = []
    for member, gains in zip(designs.members.tolist(), designs.gains[..., columns], strict=True):
        states, inputs = family.logged(member)
        commanded, logged = (
            np.abs(each).max(0) for each in (evaluate(terms, states) @ gains.T, inputs)
        )
        peaks.append((commanded / np.where(logged > 0, logged, 1.0)).max(initial=0.0))
    return np.array(peaks)


def effort(peak: float, rate: float) -> float:
    """What a design costs for its decay rate. Inputs within the logged range all count alike."""
    return max(peak, 1.0) / rate**_RATE_PRICE


@dataclass(frozen=True, eq=False)
class _Trial:
    """A tuning, with the worst figures of the members that it was tried on."""

    candidate: Candidate
    peak: float
    radius: float
    conditioning: float

    @property
    def cost(self) -> float:
        return effort(self.peak, self.candidate.tuning.rate)

    def proves_as_much_as(self, other: "_Trial") -> bool:
        wide = self.radius >= min(_KEPT_RADIUS * other.radius, _VAST_RADIUS)
        return wide and self.conditioning <= _MOST_CONDITIONING * other.conditioning


def gentlest(search: Search, found: Candidate, members: Ints) -> Candidate:
    """Change one setting at a time, for as long as that lowers the peak input of `members`."""
    spread = members[np.linspace(0, len(members) - 1, _MOST_PROBES - 1).astype(int)]
    probes = np.union1d(spread, [search.member])
    if found.tuning.cap < np.inf or not _may_improve(search.family, found.design, probes):
        return found
    # Members differ in their boxes and logs, so a few of them try each change.
    _, suited = search.designer.run(search.family.request(probes, found.tuning, search.budget))
    probes = np.union1d(probes[suited], [search.member])
    best = first = _trial(search, probes, found.tuning)
    if best is None or first is None:
        return found
    for step in _steps(search, found):
        for _ in range(_MOST_STEPS):
            if best.peak <= 1 or (tuning := step(best.candidate.tuning)) is None:
                break
            trial = _trial(search, probes, tuning)
            if not (trial and trial.proves_as_much_as(first)):
                break
            if trial.cost > _WORTHWHILE * best.cost:
                break
            best = trial
    return best.candidate


def _may_improve(family: Family, design: SosDesigns, probes: Ints) -> bool:
    """Whether on the probes' logs this law exceeds the logged inputs, and not just to cancel."""
    copies = replace(design[np.zeros_like(probes)], members=probes)
    n = len(family.group.states)
    cancelled = slice(n, len(monomials(n, 1, family.group.degree)))
    peak, floor = (peak_inputs(family, copies, each).max() for each in (slice(None), cancelled))
    return bool(_WORTHWHILE * peak > max(1.0, floor))


def _trial(search: Search, probes: Ints, tuning: Tuning) -> _Trial | None:
    designs, accepted = search.designer.run(search.family.request(probes, tuning, search.budget))
    if not accepted.all():
        return None
    return _Trial(
        Candidate(tuning, designs[probes == search.member]),
        peak=float(peak_inputs(search.family, designs).max()),
        radius=float(designs.radii.min()),
        conditioning=float(np.linalg.cond(designs.P).max()),
    )


def _steps(search: Search, found: Candidate) -> Iterator[Step]:
    """The changes to try, the likeliest to help first."""
    family = search.family
    damping = slice(-(len(family.group.states) ** 2), None)
    damped = found.design.form.actuated and peak_inputs(family, found.design, damping)[0] > 0.01
    if damped:
        yield _weaker_damping
    coupled = family.kappa is None and search.budget.strength[search.member] > found.tuning.rate / 4
    if coupled:
        yield partial(_thinner_margin, search)
    yield _less_slack
    if coupled:
        yield lambda tuning: replace(tuning, split=tuning.split / 2)
        yield lambda tuning: replace(tuning, split=tuning.split * 2)
    if damped:  # the decay that the slack has given up can now go to the damping
        yield _weaker_damping


def _weaker_damping(tuning: Tuning) -> Tuning:
    """A faster linear loop outweighs the leftover nonlinear terms out to larger states."""
    settings = tuning.settings
    held_back = RESERVED_SLACK * settings.slack + settings.reserve
    return replace(tuning, settings=replace(settings, reserve=settings.reserve + 1.5 * held_back))


def _less_slack(tuning: Tuning) -> Tuning:
    """Keep less of the decay for rounding and uncertainty, and as much as before for damping."""
    settings = tuning.settings
    damped = bool(settings.structure.form.actuated)
    reserve = settings.reserve + damped * RESERVED_SLACK * settings.slack * 3 / 4
    return replace(tuning, settings=replace(settings, slack=settings.slack / 4, reserve=reserve))


def _thinner_margin(search: Search, tuning: Tuning) -> Tuning | None:
    """Near the most coupling that a member can withstand, the gain rises very steeply."""
    thinner = search.tunings(tuning.settings.structure, MARGINS[:3])
    if (other := next((each for each in thinner if each.margin < tuning.margin), None)) is None:
        return None
    settings = replace(tuning.settings, slack=min(tuning.settings.slack, other.settings.slack))
    return replace(tuning, settings=settings, rate=other.rate, margin=other.margin)
