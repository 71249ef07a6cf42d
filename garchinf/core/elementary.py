"""Elementary functions for compiled loops.

numba calls the C library for `log` and `exp`, which stops a loop from vectorising and
would take half of a likelihood pass. These are free of branches, and good to two units in
the last place.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from garchinf.core.jit import helper, inline

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG2 = math.log(2.0)
# The leading part has trailing zeros, so that its product with an exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 0.693145751953125, 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52


def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


_bits: Any = intrinsic(lambda context, x: (types.int64(types.float64), _reinterpret))
_from_bits: Any = intrinsic(lambda context, x: (types.float64(types.int64), _reinterpret))


@inline
def log(x: float) -> float:
    """Natural logarithm of a normal, positive, finite number; NaN for any other."""
    exponent = (_bits(x) - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(_bits(x) - (exponent << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    w = z * z
    odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))))
    even = 2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17 + w * (2 / 21))))
    value = np.float64(np.int32(exponent)) * _LOG2 + (2.0 * s + s * z * (odd + z * even))
    return value if (x > 2.3e-308) & (x < np.inf) else np.nan


@inline
def exp(x: float) -> float:
    """Exponential, flushed to 0 below -708 and to infinity above 709."""
    shifted = x * (1.0 / _LOG2) + _ROUNDER
    exponent = shifted - _ROUNDER
    r = x - exponent * _LOG2_HIGH - exponent * _LOG2_LOW
    r2 = r * r
    r4 = r2 * r2
    # Grouped for a short chain of dependencies: EGARCH waits for this value at every step.
    low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
    middle = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
    high = (1 / 3628800 + r * (1 / 39916800)) + r2 * (1 / 479001600 + r * (1 / 6227020800))
    series = (1.0 + r) + r2 * (low + r4 * (middle + r4 * high))
    value = series * _from_bits((_bits(shifted) + 1023) << 52)
    value = 0.0 if x < -708.0 else value
    return np.inf if x > 709.0 else value


@helper
def digamma(x: float) -> float:
    """Digamma function of a positive number."""
    total = 0.0
    while x < 14.0:
        total -= 1.0 / x
        x += 1.0
    w = 1.0 / (x * x)
    tail = w * (1 / 12 - w * (1 / 120 - w * (1 / 252 - w * (1 / 240 - w / 132))))
    return total + math.log(x) - 0.5 / x - tail
