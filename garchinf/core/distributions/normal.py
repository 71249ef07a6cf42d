"""The standard normal distribution."""

from __future__ import annotations

import math
from typing import Any

from scipy import special, stats

from garchinf.core.distributions.base import Distribution, Point
from garchinf.core.jit import Array, helper, inline


@helper
def _prepare(shape: Array) -> float:
    return -0.5 * math.log(2.0 * math.pi)


@inline
def _point(z: float, constant: float) -> Point:
    return constant - 0.5 * z * z, -z, 0.0, 0.0


def _half_moments(power: Any) -> tuple[Any, Any]:
    half = 2 ** (power / 2 - 1) * special.gamma((power + 1) / 2) / math.sqrt(math.pi)
    return half, half


NORMAL = Distribution("normal", "Normal", {}, _prepare, _point, stats.norm, _half_moments)
