"""Expectations as weighted sums, for any law and far into its tails.

Points and weights are held as logarithms: a moment whose order is just under the tail index
gets much of its value from points that no float can hold.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from garchinf.core.jit import Array

_STEP = 1.0 / 256.0
# Logarithms of the largest size at which a density is evaluated, and of that where its tail begins.
_FURTHEST, _FAR = 230.0, math.log(100.0)
_MOST_POINTS = 1_000_000


class Tail(NamedTuple):
    """How fast one side of a law thins out; infinite where it is faster than any such rate."""

    power: float = math.inf  #: ``E|z|**k`` is finite for k below this
    rate: float = math.inf  #: ``E exp(k|z|)`` is finite for k below this
    bounded: bool = True


class Rule(NamedTuple):
    """Points, by side and size, and their weights."""

    gain: NDArray[np.bool_]
    log_size: Array
    log_weight: Array
    tails: tuple[Tail, Tail]  #: of gains, then of losses

    @property
    def points(self) -> Array:
        """The points themselves; those beyond 1e100 are moved there."""
        return np.where(self.gain, 1.0, -1.0) * np.exp(np.minimum(self.log_size, _FURTHEST))

    def mean(self, values: Array) -> Any:
        """Return the expectation of slowly growing values, which run along the last axis."""
        weights = np.exp(self.log_weight)
        return values[..., weights > 0.0] @ weights[weights > 0.0]

    def log_mean(self, log_values: Array) -> Any:
        """Return the logarithm of the expectation of values that are given as logarithms."""
        return special.logsumexp(log_values + self.log_weight, axis=-1)


def point_rule(points: Array, weights: Array, tails: tuple[Tail, Tail] = (Tail(), Tail())) -> Rule:
    """Return the rule of a law on finitely many points."""
    points, weights = points[weights > 0.0], weights[weights > 0.0]
    with np.errstate(divide="ignore"):
        return Rule(points > 0.0, np.log(np.abs(points)), np.log(weights), tails)


def discrete_rule(law: Any, mean: float, sd: float) -> Rule:
    """Return the rule of a discrete scipy distribution, less its mean and over its spread."""
    low, high = (float(end) for end in law.support())
    listed = getattr(getattr(law, "dist", law), "xk", None)
    if listed is not None:
        points = listed + (low - listed[0])
    elif high - low < _MOST_POINTS:
        points = np.arange(low, high + 1.0)
    else:
        raise ValueError(
            "Expectations under a discrete distribution need a finite support of under a million "
            "points. Give a large sample from it as innovations instead."
        )
    return point_rule((points - mean) / sd, law.pmf(points))


def continuous_rule(law: Any, mean: float, sd: float) -> Rule:
    """Return a double-exponential rule on each side of the mean, where news terms have a kink."""
    low, high = (float(end) for end in law.support())
    with np.errstate(all="ignore"):
        gains, losses = (
            _open_side(law, mean, math.copysign(sd, end))
            if math.isinf(end)
            else _closed_side(law, mean, sd, end)
            for end in (high, low)
        )
    log_size, log_weight = (np.concatenate([gains[i], losses[i]]) for i in (0, 1))
    gain = np.arange(log_size.size) < gains[0].size
    mass, variance = (special.logsumexp(log_weight + k * log_size) for k in (0.0, 2.0))
    if not max(abs(mass), abs(variance)) < 1e-3:
        raise ValueError(
            "The density of the innovations is too rough to integrate. Give a large sample from "
            "it as innovations instead."
        )
    return Rule(gain, log_size, log_weight - mass, (gains[2], losses[2]))


def _closed_side(law: Any, mean: float, sd: float, end: float) -> tuple[Array, Array, Tail]:
    t = np.arange(-4.0, 4.0, _STEP)
    near, far = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    width = end - mean
    log_density = law.logpdf(np.where(t < 0.0, mean + width * near, end - width * far))
    log_weight = log_density + np.log(abs(width) * near * far * np.pi * np.cosh(t) * _STEP)
    keep = np.isfinite(log_weight)
    return np.log(abs(width) / sd * near[keep]), log_weight[keep], Tail()


def _open_side(law: Any, mean: float, scale: float) -> tuple[Array, Array, Tail]:
    t = np.arange(-4.25, 16.0, _STEP)
    log_size = 0.5 * np.pi * np.sinh(t)
    log_density = law.logpdf(mean + scale * np.exp(log_size[log_size < _FURTHEST]))
    # Far out, many formulas underflow or cancel: trust them only while they keep falling.
    falling = np.isfinite(log_density) & (np.diff(log_density, prepend=np.inf) < 0.0)
    broken = ~falling & (log_size[: falling.size] > _FAR)
    if broken.any():
        log_density = log_density[: np.argmax(broken)]
    last = int(np.flatnonzero(np.isfinite(log_density))[-1])
    marks = np.searchsorted(log_size, log_size[last] * np.array([0.7, 0.8, 0.9]))
    tail = _tail(log_size[marks], log_density[marks])
    if math.isfinite(tail.power):
        beyond = log_size[marks[2] :] - log_size[marks[2]]
        line = log_density[marks[2]] - (1.0 + tail.power) * beyond
        log_density = np.concatenate([log_density[: marks[2]], line])
    t, log_size = t[: log_density.size], log_size[: log_density.size]
    log_weight = log_density + log_size + np.log(abs(scale) * 0.5 * np.pi * np.cosh(t) * _STEP)
    keep = np.isfinite(log_weight)
    return log_size[keep], log_weight[keep], tail


def _tail(log_size: Array, log_density: Array) -> Tail:
    """Tell from three distant points whether a density falls like a power or an exponential."""
    drop = -np.diff(log_density)
    powers, rates = drop / np.diff(log_size), drop / np.diff(np.exp(log_size))
    if math.isclose(powers[0], powers[1], rel_tol=1e-4):
        return Tail(round(float(powers[1]) - 1.0, 9), 0.0, False)
    if math.isclose(rates[0], rates[1], rel_tol=0.02):
        return Tail(math.inf, float(rates[1]), False)
    return Tail(math.inf, 0.0 if rates[1] < rates[0] else math.inf, False)
