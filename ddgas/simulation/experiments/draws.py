"""Everything random: parameters, starts, input signals, disturbances and noise."""

from collections.abc import Mapping

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.group import Disturbance, Noise
from ddgas.sources.spec.simulation import Parameter, Uniform

Parameters = Mapping[str, float | Floats]

_SLOWER = 4  # each component of the input is held this much longer than the last
_FEWEST_CHANGES = 6  # of the slowest component, in one run


def stream(seed: int, group: int, purpose: str) -> np.random.Generator:
    """Random numbers that do not depend on how many were drawn for any other purpose."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(group, *purpose.encode())))


def symmetric(rng: np.random.Generator, *shape: int) -> Floats:
    """Uniform numbers in [-1, 1)."""
    return 2.0 * rng.random(shape) - 1.0


def draw_parameters(
    given: Mapping[str, Parameter], count: int, seed: int, group: int
) -> Parameters:
    """Each parameter as one number, or as an array with a value for each member."""
    drawn: dict[str, float | Floats] = {}
    for name, value in given.items():
        if isinstance(value, Uniform):
            share = stream(seed, group, f"parameter {name}").random(count)
            drawn[name] = np.minimum(value.low + (value.high - value.low) * share, value.high)
        else:
            drawn[name] = np.array(value) if isinstance(value, tuple) else value
    return drawn


def excitation(
    rng: np.random.Generator, samples: int, run_length: int, members: int, inputs: int
) -> Floats:
    """An input signal (samples, members, inputs) within [-1, 1].

    White noise held for one short step hardly moves the state, so long runs get slower
    components too.
    """
    signal = symmetric(rng, samples, members, inputs)
    components, hold = 1, _SLOWER
    while hold * _FEWEST_CHANGES <= run_length:
        slow = symmetric(rng, -(-samples // hold), members, inputs)
        signal += slow[np.arange(samples) // hold]
        components, hold = components + 1, hold * _SLOWER
    return signal if components == 1 else np.clip(signal / np.sqrt(components), -1.0, 1.0)


def disturbance(
    rng: np.random.Generator, bounds: Disturbance, shape: tuple[int, int], steps: int
) -> Floats:
    """A disturbance (samples, members, states) within its bounds, for `shape` (samples, members).

    The bound on its root mean square holds over any `steps` or more of the samples, since a fit
    cannot use the ends of a run.
    """
    unit = symmetric(rng, *shape, len(bounds.max))
    if bounds.rms is None:
        return unit * np.array(bounds.max)
    allowed = 0.99 * np.array(bounds.rms) * np.sqrt(max(steps, 1) / (unit * unit).sum(axis=0))
    return unit * np.minimum(bounds.max, allowed)


def derivative_noise(rng: np.random.Generator, noise: Noise, shape: tuple[int, ...]) -> Floats:
    """Errors (members, samples, states) that keep to the per-sample and the energy bound alike."""
    unit = symmetric(rng, *shape)
    if noise.energy is None:
        return unit * np.array(noise.derivative)
    states = range(shape[-1])
    # Gershgorin's bound on the largest eigenvalue of W W', so that Lambda W is within the energy.
    sums = [sum(np.abs((unit[..., i] * unit[..., j]).sum(axis=1)) for j in states) for i in states]
    unit *= (0.999 / np.sqrt(np.max(sums, axis=0)))[:, None, None]
    errors = np.zeros(shape)
    for j, column in enumerate(np.array(noise.energy).T):
        errors += unit[..., j, None] * column
    if noise.derivative is not None:
        peak = np.abs(errors).max(axis=1)
        room = np.divide(noise.derivative, peak, out=np.full_like(peak, np.inf), where=peak > 0)
        errors *= np.minimum(1.0, 0.999 * room.min(axis=1))[:, None, None]
    return errors
