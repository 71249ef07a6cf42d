"""The options ``weights`` and ``multipliers``, turned into sources."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from garchinf import checks
from garchinf.processes.innovations import at_origin
from garchinf.resampling.sources import (
    Affine,
    Frozen,
    Matched,
    Multinomial,
    Source,
    exponential,
    normal,
)

MULTIPLIERS = ("normal", "matched")
WEIGHTS = ("exponential", "multinomial", "normal")


class Weights(NamedTuple):
    """Weights with mean 1, and their standard deviation."""

    source: Source
    spread: float


def multipliers(kind: Any, kurtosis: float) -> Source:
    """Return the multipliers of a wild bootstrap; `kurtosis` is that of the residuals."""
    checks.choice("multipliers", kind, MULTIPLIERS)
    return normal if kind == "normal" else Matched(kurtosis)


def weights(kind: Any, m: Any, nobs: int, size: int, *, least_squares: bool) -> Weights:
    """Check the options of a weighted bootstrap of `size` parameters, and return its weights."""
    if hasattr(kind, "rvs") and hasattr(kind, "dist"):
        chosen, lowest = _from_law(kind), kind.support()[0]
    elif not isinstance(kind, str) or kind not in WEIGHTS:
        raise ValueError(
            f"weights must be one of {', '.join(map(repr, WEIGHTS))}, or a frozen scipy "
            f"distribution such as scipy.stats.gamma(4); got {checks.shown(kind)}."
        )
    elif kind == "multinomial":
        m = nobs if m is None else checks.count("m", m, min(size + 1, nobs), nobs)
        return Weights(Multinomial(m), math.sqrt(nobs / m))
    elif kind == "normal":
        chosen, lowest = Weights(Affine(normal, shift=1.0), 1.0), -math.inf
    else:
        chosen, lowest = Weights(exponential, 1.0), 0.0
    checks.unused("unless weights='multinomial'", m=m)
    if lowest < 0 and not least_squares:
        raise ValueError(
            "These weights can be negative, which only least squares can take: any other loss "
            "may then have no minimum. Use weights='exponential' or 'multinomial'."
        )
    return chosen


def _from_law(law: Any) -> Weights:
    mean, deviation = law.mean(), law.std()
    if np.ndim(mean) or not (0 < mean < math.inf and 0 < deviation < math.inf):
        raise ValueError(
            "The distribution of the weights needs one positive mean and a positive, finite "
            f"variance; this one has mean {mean} and standard deviation {deviation}."
        )
    law, shift = at_origin(law)
    return Weights(Affine(Frozen(law), 1 / float(mean), shift / mean), float(deviation / mean))
