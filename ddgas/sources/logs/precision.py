"""The rounding that logged values have been through, inferred from the values themselves.

A channel may have been written with some significant digits or with some decimal places,
from a double or from a float32. Its bound holds for each of these that could have produced it.
"""

from typing import NamedTuple

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.samples import DOUBLE_ROUNDING, Signal
from ddgas.sources.logs.digits import LONG, SURE, count_digits, ten_to

COMMAND_DIGITS = 3  # an input this short is a commanded value, not a rounded measurement
SINGLE_ROUNDING = 2.0**-24

_UNLIMITED = 400  # decimal places beyond any double's
_EVIDENCE = 9  # this many zero digits in all are not chance
_BLOCK = 2**17  # values examined at once, to keep temporaries small


class _Format(NamedTuple):
    """The coarsest formats that reproduce each channel, as arrays (members, channels)."""

    digits: Ints
    decimals: Ints
    single: Floats  # the relative error from float32, or 0 where that is ruled out


def measure(
    states: Floats,
    inputs: Floats,
    derivatives: Floats | None = None,
    *,
    digits: int | None = None,
    decimals: int | None = None,
) -> tuple[Signal, Signal, Signal | None]:
    """Attach rounding bounds to arrays (members, samples, channels).

    `digits` and `decimals` declare the format of all channels, in place of inferring it.

    >>> x = np.array([[[21.09], [21.16], [21.58]]])
    >>> measure(x, np.zeros((1, 3, 0)))[0].absolute
    array([[0.005]])
    """
    x, u = _checked(states, "states"), _checked(inputs, "inputs")
    dx = None if derivatives is None else _checked(derivatives, "derivatives")
    if digits is not None or decimals is not None:
        x_, u_ = _declared(x, digits, decimals), _declared(u, digits, decimals)
        return x_, u_, None if dx is None else _declared(dx, digits, decimals)

    of_x, of_u, moving = _format(x), _format(u), _varies(x)
    commanded = ~_varies(u) | (of_u.digits <= COMMAND_DIGITS)
    x_ = _signal(x, _borrow(of_x, ~moving, of_x, moving))
    u_ = _signal(u, _borrow(of_u, commanded, of_x, moving))
    if dx is None:
        return x_, u_, None
    of_dx, changing = _format(dx), _varies(dx)
    still = np.asarray(~changing.any(axis=1, keepdims=True))
    of_dx = _borrow(of_dx, ~changing, of_dx, changing)
    of_dx = _borrow(of_dx, still, of_x, moving)
    return x_, u_, _signal(dx, of_dx)


def largest_rounding(values: Floats) -> float:
    """A bound on the rounding of each value of one channel, beyond that of a double."""
    channel = values[None, :, None]
    signal = _signal(channel, _format(channel))
    relative = signal.relative.item() - DOUBLE_ROUNDING
    return float(relative * np.abs(values).max() + signal.absolute.item())


def _checked(values: Floats, name: str) -> Floats:
    values = np.asarray(values, dtype=np.float64)
    if not np.isfinite(values).all():
        member, sample, channel = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"the {name} of member {member} are not finite at sample {sample}, channel "
            f"{channel}. Put the value in, or remove the sample."
        )
    if not values.shape[1]:
        raise InputError(f"the {name} have no samples.")
    return values


def _declared(values: Floats, digits: int | None, decimals: int | None) -> Signal:
    exact = Signal.of_doubles(values)
    relative = 0.0 if digits is None or digits > LONG else float(f"5e-{digits}")
    absolute = 0.0 if decimals is None else float(f"5e-{decimals + 1}")
    return Signal(values, exact.relative + relative, exact.absolute + absolute)


def _varies(values: Floats) -> Bools:
    return np.asarray((values != values[:, :1]).any(axis=1))


def _format(values: Floats) -> _Format:
    members = max(1, _BLOCK // max(1, values[0].size))
    blocks = [_format_block(values[k : k + members]) for k in range(0, len(values), members)]
    return _Format(*map(np.concatenate, zip(*blocks, strict=True)))


def _format_block(values: Floats) -> _Format:
    count, exponent = count_digits(values)
    digits = count.max(axis=1).clip(1)
    places = np.where(count > 0, count - 1 - exponent, 0)
    decimals = places.max(axis=1).clip(0)

    # With many fixed places, large values look like full doubles and only the small ones
    # give the format away: by ending, all of them, sooner than a double does.
    fresh = (count > 0) & (np.diff(values, axis=1, prepend=0) != 0)
    spare = np.where(fresh, SURE - 1 - exponent - decimals[:, None], 0).clip(0).sum(axis=1)
    decimals = np.where((digits < LONG) | (spare >= _EVIDENCE), decimals, _UNLIMITED)

    # A float32 that was printed is within half its last digit of the number in the file.
    with np.errstate(over="ignore"):
        distance = np.abs(values - values.astype(np.float32))
    slack = ten_to(-places) / 2 + np.abs(values) * DOUBLE_ROUNDING
    printed = (distance <= slack).all(axis=1)
    single = SINGLE_ROUNDING * printed * np.where(distance.any(axis=1), 2, 1)
    return _Format(digits, decimals, single)


def _borrow(own: _Format, takers: Bools, other: _Format, givers: Bools) -> _Format:
    """`own`, with the takers written in a format fine enough for all the member's givers."""
    takers = takers & givers.any(axis=1, keepdims=True)
    digits, decimals, single = (
        np.where(givers, field, 0).max(axis=1, keepdims=True) for field in other
    )
    # Every short number passes for a float32; only a long one is evidence of it.
    single = np.maximum(single, np.where(own.digits > 7, own.single, 0))
    return _Format(
        np.where(takers, np.maximum(own.digits, digits), own.digits),
        np.where(takers & (own.digits < LONG), np.maximum(own.decimals, decimals), own.decimals),
        np.where(takers, single, own.single),
    )


def _signal(values: Floats, form: _Format) -> Signal:
    """The tighter of two bounds, each of which covers both significant digits and places."""
    size = np.abs(values)
    short = form.digits < LONG
    by_places = np.where(form.decimals < _UNLIMITED, ten_to(-form.decimals) / 2, 0.0)
    relative = np.where(short, 5 * ten_to(-form.digits), 0.0)
    absolute = np.maximum(by_places - relative * size.min(axis=1), 0.0)

    # Significant digits err the most in the decade of the largest value.
    top = count_digits(size.max(axis=1)).exponent
    flat = np.maximum(by_places, ten_to(top + 1 - form.digits) / 2)
    use_flat = short & (flat <= absolute + relative * size.mean(axis=1))
    # The second DOUBLE_ROUNDING pays for the last bit that count_digits overlooks.
    floor = DOUBLE_ROUNDING * np.where(form.digits <= 12, 2, 1) + form.single
    return Signal(
        values, np.where(use_flat, 0.0, relative) + floor, np.where(use_flat, flat, absolute)
    )
