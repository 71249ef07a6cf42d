"""Normal noise by inversion, since numpy's would cost nearly as much as the refits.

The quantile function is interpolated in a table whose knots double in density with each halving
of the tail probability. A draw is within 1e-5 of the exact quantile of its 32 random bits.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numba import types
from scipy import special

from garchinf.engine.jit import FLOAT, IN1, INT, OUT1, Array, kernel

# The knots are the doubles whose last 45 bits are 0, so a double's first bits index the table.
_DROPPED = 45
_LOW_BITS = (1 << _DROPPED) - 1
_FIRST_KNOT = 1023 << (52 - _DROPPED)  # that of 1.0


def add_normal(table: Array, scale: float, generator: np.random.Generator) -> Array:
    """Add normal noise with standard deviation `scale` to a C-ordered table, in place.

    The generator must give 64 bits at a time, as those of the chunks do.
    """
    words = generator.bit_generator.random_raw((table.size + 1) // 2)
    _add_quantiles(_knots(), words.view(np.uint32), scale, table.reshape(-1))
    return table


@cache
def _knots() -> Array:
    """Return the sizes that are exceeded with probability ``x / 2**32``, for x from 1 upwards."""
    places = np.arange(_FIRST_KNOT, _FIRST_KNOT + (32 << (52 - _DROPPED)) + 1, dtype=np.int64)
    return np.asarray(-special.ndtri((places << _DROPPED).view(np.float64) / 2.0**33))


@kernel(INT(IN1, types.uint32[::1], FLOAT, OUT1))
def _add_quantiles(knots: Array, words: Array, scale: float, table: Array) -> int:
    for i in range(table.size):
        word = np.int64(words[i])
        bits = np.float64(word | 1).view(np.int64)
        place = np.uint64((bits >> _DROPPED) - _FIRST_KNOT)
        share = (bits & _LOW_BITS) * (1.0 / (_LOW_BITS + 1))
        size = knots[place] + share * (knots[place + np.uint64(1)] - knots[place])
        table[i] += scale * (1 - 2 * (word & 1)) * size
    return 0
