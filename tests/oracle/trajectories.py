"""Claims about whole runs: held inputs, and where a disturbed network settles."""

import numpy as np
from scipy.linalg import expm

_TOLERANCE = 1e-6  # of the integration, once a suspect run is repeated with finer steps
_FINER = 12
_RUNS = 12


def broken_under_a_hold(loop, steps):
    """Words on an undisturbed run, with held inputs, that breaks a claim; or None.

    Every member takes its first sample at time 0. The claim is V(t) <= V(0) exp(-rate t).
    """
    claim = loop.claim
    if not claim.hold.any():
        return None
    worst = _worst_for_one_hold(loop)
    worst = worst * claim.room(worst) * np.array([0.01, 1, -1, 0.01, 1, -1])[:, None, None]
    starts = _not_stiff(loop, np.concatenate([worst, loop.random_states(_RUNS)]))
    clock = _Clock(loop, len(starts), steps)
    first = claim.values(starts) @ claim.weight
    length = np.linalg.norm(starts, axis=(1, 2))

    def judge(x, time):
        decay = np.exp(-claim.rate * time) + 1e-12
        yield "V(t) exceeds V(0) exp(-rate t)", claim.values(x) @ claim.weight / first / decay
        reach = claim.overshoot * np.sqrt(decay) * length
        yield "the state exceeds the overshoot bound", np.linalg.norm(x, axis=(1, 2)) / reach

    return _first_fault(loop, starts, clock, lambda x, step: 0, judge)


def broken_under_a_disturbance(loop, steps):
    """Words on a disturbed run that leaves the certified set or `settles_within`; or None.

    A network that has come to rest has settled, and it returns there whenever the disturbance
    stops. So any excursion from rest can be repeated for ever, and must keep to the bound.
    """
    claim = loop.claim
    if claim.settles is None:
        return None
    constant = loop.rng.choice([-1.0, 1.0], size=(_RUNS, *claim.real.shape))
    constant[0], constant[1], constant[2] = 0, 1, -1
    rests, found = _equilibria(loop, constant)
    for rest in rests[found]:
        if _beyond(rest[None], claim)[0] > 1 + _TOLERANCE:
            return f"a constant disturbance holds it outside settles_within, at {claim.show(rest)}"
    if not found[0]:
        return "with no disturbance, no state of rest was found in the certified set"

    # From rest: the worst signals of the linearised loop, then greedy ones. Last, from afar.
    resting, planned = _RUNS, _RUNS // 2
    kicks = np.where(found[:resting, None, None], rests[:resting], rests[0])
    starts = np.concatenate([kicks, _not_stiff(loop, loop.random_states(_RUNS // 2))])
    clock = _Clock(loop, len(starts), steps)
    plan = _worst_signals(loop, clock, planned)

    def push(x, step):
        ahead = loop.field(x) + loop.push(x, 0) if claim.discrete else x
        signs = np.where(claim.gradient(ahead) < 0, -1.0, 1.0)
        signs[: plan.shape[1]] = plan[step]
        return loop.push(x, signs)

    def judge(x, time):
        yield "the state leaves settles_within", _beyond(x[:resting], claim)

    return _first_fault(loop, starts, clock, push, judge)


def _not_stiff(loop, x):
    """Starts, each halved until the loop is not much faster there than at the origin."""
    claim = loop.claim
    for _ in range(0 if claim.discrete else 30):
        speed = np.sqrt(
            (claim.values(loop.field(x)) @ claim.weight) / (claim.values(x) @ claim.weight)
        )
        if not (stiff := speed > 2 * loop.pace).any():
            break
        x = np.where(stiff[:, None, None], x / 2, x)
    return x


def _beyond(x, claim):
    """The largest share of its `settles_within` that a state takes, but for rounding, by run."""
    sizes = (claim.settles, claim.state_point, claim.input_point)
    rounding = 1e-13 * max(np.abs(each).max(initial=0) for each in sizes)
    return ((np.abs(x) - rounding) / (claim.settles + 1e-300)).max((1, 2))


class _Clock:
    """A step length, and `samples[k]` (runs, members): who updates the input at step k.

    The first three runs hold for the whole sample time, in step with each other. In half of the
    others the members do so out of step, and in the rest the holds are uneven too.
    """

    def __init__(self, loop, runs, steps):
        hold, rng = loop.claim.hold, loop.rng
        self.step = 1.0 if loop.claim.discrete else 0.7 / loop.pace
        if hold.any():
            shortest = hold[hold > 0].min()
            self.step = shortest / max(3, np.ceil(shortest / self.step))
        longest = np.maximum(1, np.floor(hold / self.step + 1e-9)).astype(int)
        shape, run = (runs, len(hold)), np.arange(runs)[:, None]
        due, self.samples = np.zeros(shape), []
        for k in range(steps):
            self.samples.append(due <= k)
            uneven = (run >= 3) & ((k == 0) | (run % 2 == 0) & (rng.random(shape) < 0.5))
            lasts = np.where(uneven, rng.integers(1, longest + 1, size=shape), longest)
            due = np.where(self.samples[-1], k + lasts, due)


def _first_fault(loop, starts, clock, push, judge):
    """Run the loop; a fault counts if a run with finer steps has it too."""
    for parts in (1,) if loop.claim.discrete else (1, _FINER):
        if not (fault := _run(loop, starts, clock, push, judge, parts)):
            return None
    return fault


def _run(loop, starts, clock, push, judge, parts):
    claim, x, held = loop.claim, starts, 0
    is_held = (claim.hold > 0)[:, None]
    for step, sampling in enumerate(clock.samples):
        held = np.where(sampling[..., None], claim.control(x), held)
        w = push(x, step)

        def field(x, held=held, w=w):
            u = held if is_held.all() else np.where(is_held, held, claim.control(x))
            return loop.plant.change(x, u) + w

        shares = [("an input passes its limit", 1 + claim.beyond_limits(held))]
        for _ in range(parts):
            x = field(x) if claim.discrete else _runge_kutta(field, x, clock.step / parts)
        time = (step + 1) * clock.step
        shares += [*judge(x, time), ("the state is not finite", 0 * x.sum((1, 2)))]
        if claim.is_regional:
            shares.append(("the state leaves the set", (claim.values(x) / claim.level).max(1)))
        for fault, share in shares:
            if len(runs := np.flatnonzero(~(share <= 1 + _TOLERANCE))):
                start = claim.show(starts[runs[0]])
                return f"{fault} ({share[runs[0]]:.7g} times) at time {time:.4g} from {start}"
    return None


def _runge_kutta(field, x, step):
    a = field(x)
    b = field(x + step / 2 * a)
    c = field(x + step / 2 * b)
    return x + step / 6 * (a + 2 * b + 2 * c + field(x + step * c))


def _worst_for_one_hold(loop):
    """The start from which the linearised loop's V is largest after the shortest sample time."""
    (unheld, held), hold = loop.jacobians, loop.claim.hold
    n = len(held)
    both = np.block([[unheld, held], [np.zeros((n, 2 * n))]])
    after = np.nan_to_num(expm(both * hold[hold > 0].min())[:n] @ np.vstack([np.eye(n)] * 2))
    return loop.spread((loop.unit @ np.linalg.svd(after)[2][0])[None])


def _equilibria(loop, signs):
    """The states of rest under constant disturbances, and which were found in the certified set."""
    claim, x = loop.claim, np.zeros(signs.shape)
    closed = sum(loop.jacobians) - claim.discrete * np.eye(len(loop.unit))
    to_y = np.linalg.inv(loop.unit)
    newton = loop.unit @ np.linalg.pinv(closed) @ to_y
    for iteration in range(400):
        rest = loop.field(x) + loop.push(x, signs) - claim.discrete * x
        move = loop.spread(rest[:, *loop.chosen] @ newton.T)
        x = x - move * (1 if iteration < 10 else 0.3)
        found = _beyond(move, claim) < 1e-8
        if found.all() or (found[0] and iteration >= 20):
            break
    return x, found & ((claim.values(x) <= claim.level).all(1) | (not claim.is_regional))


def _worst_signals(loop, clock, count):
    """Signs (steps, runs, members, width) that drive some states furthest at the last step.

    For a linear loop, the sign of the impulse response in reverse is the worst signal there is.
    """
    claim, closed = loop.claim, sum(loop.jacobians)
    onward = closed if claim.discrete else expm(closed * clock.step)
    states = loop.rng.permutation(len(closed))[:count]
    to_y, response, signs = np.linalg.inv(loop.unit), loop.unit[states], []
    for _ in clock.samples:
        signs.append(loop.spread(np.sign(response @ to_y)))
        response = response @ onward
    return np.array(signs[::-1])
