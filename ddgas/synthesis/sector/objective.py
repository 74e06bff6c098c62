"""What a program optimises, and the LMIs that keep its level set within the constraints."""

from typing import NamedTuple

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.lmi import Affine, Problem, block, he
from ddgas.synthesis.sector.units import Units

_ROUNDNESS = 0.01  # the weight of Xi's trace, which keeps free directions from drifting away
_THRIFT = 0.05  # the weight of the inputs' size
_OVERSTEP = 10.0  # the price of a band that does not fit within the constraints
_THINNEST = 1e-6  # the band's least extent, squared, as a share of its typical one


class Variables(NamedTuple):
    """A problem, its Xi = inverse(P) and Y = K Xi, and the units that they are in."""

    problem: Problem
    Xi: Affine
    Y: Affine
    units: Units


def keep_within(variables: Variables, bounds: Floats, q: Affine) -> None:
    """Ask that on x'Px <= 1 / q every signal keep within its bound (states + inputs,).

    For a state that is Xi_kk <= q b^2, and for an input [[q b^2, Y_j], [Y_j', Xi]] >= 0.
    """
    problem, Xi, Y, units = variables
    n = Xi.shape[0]
    for k in np.flatnonzero(np.isfinite(bounds[:n])):
        row = units.states[k, None] / bounds[k]
        problem.require(q - row @ Xi @ row.T)
    for j in np.flatnonzero(np.isfinite(bounds[n:])):
        problem.require(block([[q], [Y[j].T * (units.inputs[j] / bounds[n + j]), Xi]]))


def widen_region(
    variables: Variables,
    bounds: Floats,
    ball: Floats,
    usual: Floats,
) -> None:
    """Maximise the multiple of an ellipsoid with half-axes `ball` that fits in the level set.

    `bounds` should be scaled so that the answer is near 1. Of regions that are nearly as large,
    the one with the smallest inputs wins; `usual` (inputs,) is what they are expected to be.
    """
    problem, Xi, Y, units = variables
    q, cost = problem.scalar(), problem.scalar(weight=1.0)
    problem.require(Xi - units.shape(np.diag(ball**2)))
    keep_within(variables, bounds, q)
    effort = problem.scalar()
    keep_within(variables, np.append(np.full(len(ball), np.inf), usual), effort)
    tidy = _ROUNDNESS * _mean_square(Xi, np.eye(Xi.shape[0])) + _THRIFT * effort
    problem.require(effort)
    problem.require(cost - q - tidy)


def narrow_band(
    variables: Variables,
    bounds: Floats,
    extent: Floats,
    outputs: int,
) -> None:
    """Minimise the mean of Xi_kk / extent_k^2 over the outputs, with x'Px <= 1 within `bounds`."""
    problem, Xi, Y, units = variables
    rows = units.states[:outputs] / extent[:outputs, None]
    unit = np.linalg.norm(rows) / np.sqrt(outputs)
    band = _mean_square(Xi, rows / unit)
    problem.require(Xi - band * units.shape(np.diag(_THINNEST * (unit * extent) ** 2)))
    q, cost = problem.scalar(), problem.scalar(weight=1.0)
    problem.require(q - 1.0)
    keep_within(variables, bounds, q)
    tidy = _ROUNDNESS / 10 * _mean_square(Xi, np.eye(Xi.shape[0]))
    problem.require(cost - band - tidy - _OVERSTEP * (q - 1.0))


def cap_gain(variables: Variables, cap: float) -> None:
    """Ask that |K| <= cap, through K Xi K' <= mu cap^2 I and Xi >= mu I."""
    problem, Xi, Y, units = variables
    mu, smallest = problem.scalar(), np.linalg.svd(units.states, compute_uv=False)[-1]
    problem.require(Xi - mu * units.shape(smallest**2 * np.eye(Xi.shape[0])))
    scaled = Y * (units.inputs / (cap * smallest))[:, None]
    problem.require(block([[mu * np.eye(Y.shape[0])], [scaled.T, Xi]]))


def cap_gain_nearby(variables: Variables, cap: float) -> None:
    """Ask that |K| <= cap, in a way that is exact if the scaled Xi is the identity.

    With M = T'T for the states' units T, it is Y'Y <= cap^2 Xi M Xi, and Xi M Xi >= He(Xi M) - M.
    """
    problem, Xi, Y, units = variables
    size = np.linalg.norm(units.states, 2)
    M = units.states.T @ units.states / size**2
    scaled = Y * (units.inputs / (cap * size))[:, None]
    problem.require(block([[np.eye(Y.shape[0])], [scaled.T, he(Xi @ M) - M]]))


def _mean_square(Xi: Affine, rows: Floats) -> Affine:
    squares = (rows @ Xi) * rows
    return np.ones((1, len(rows))) @ squares @ np.ones((rows.shape[1], 1)) / len(rows)
