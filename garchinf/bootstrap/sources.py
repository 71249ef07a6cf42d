"""Random tables for any model: multipliers, innovations and weights.

Each is a `Source`: called with a generator and a shape ``(terms, replicates)``, it fills a new
array. All of them pickle.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from garchinf import checks
from garchinf.bootstrap.noise import add_normal
from garchinf.engine.jit import Array
from garchinf.inference.resampling import Resample, Source
from garchinf.processes.innovations import at_origin

Shape = tuple[int, int]

MULTIPLIERS = ("normal", "matched")
WEIGHTS = ("exponential", "multinomial", "normal")


def normal(generator: np.random.Generator, shape: Shape) -> Array:
    """Draw standard normal values."""
    return add_normal(np.zeros(shape), 1.0, generator)


def exponential(generator: np.random.Generator, shape: Shape) -> Array:
    """Draw exponential values with mean 1."""
    return generator.standard_exponential(shape)


signs = Resample(np.array([-1.0, 1.0]))


@dataclass(frozen=True)
class Matched:
    """Three points with mean 0, variance 1, no skewness and a given kurtosis."""

    kurtosis: float

    def __call__(self, generator: np.random.Generator, shape: Shape) -> Array:
        """Draw a table of this shape."""
        levels, share = generator.random(shape), 0.5 / self.kurtosis
        steps = (levels < share).view(np.int8) - (levels >= 1 - share).view(np.int8)
        return np.multiply(steps, math.sqrt(self.kurtosis), out=levels)


@dataclass(frozen=True, eq=False)
class Frozen:
    """Draws from a frozen scipy distribution."""

    law: Any

    def __call__(self, generator: np.random.Generator, shape: Shape) -> Array:
        """Draw a table of this shape."""
        return np.ascontiguousarray(self.law.rvs(size=shape, random_state=generator), dtype=float)


@dataclass(frozen=True, eq=False)
class Affine:
    """Another source, times `scale`, plus `shift`."""

    source: Source
    scale: float = 1.0
    shift: float = 0.0

    def __call__(self, generator: np.random.Generator, shape: Shape) -> Array:
        """Draw a table of this shape."""
        table = self.source(generator, shape)
        if self.scale != 1.0:
            table *= self.scale
        if self.shift:
            table += self.shift
        return table


@dataclass(frozen=True)
class Multinomial:
    """How often each term turns up in `m` draws with replacement, scaled to mean 1."""

    m: int

    def __call__(self, generator: np.random.Generator, shape: Shape) -> Array:
        """Draw a table of this shape."""
        terms, count = shape
        cells = generator.integers(terms, size=(self.m, count))
        cells *= count
        cells += np.arange(count)
        counts = np.bincount(cells.ravel(), minlength=terms * count).reshape(shape)
        return np.multiply(counts, terms / self.m, dtype=float)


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
