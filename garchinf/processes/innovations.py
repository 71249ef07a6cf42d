"""The law of the innovations: draws from it, and expectations under it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import stats

from garchinf.engine.jit import Array
from garchinf.lazy import lazy
from garchinf.processes.quadrature import Rule, continuous_rule, discrete_rule, point_rule


def is_frozen(value: Any) -> bool:
    """Whether this is a scipy distribution whose parameters are all given."""
    kinds = (stats.rv_continuous, stats.rv_discrete)
    if isinstance(value, kinds):
        return not value.numargs
    return isinstance(getattr(value, "dist", None), kinds) and np.ndim(value.support()[0]) == 0


def describe(frozen: Any) -> str:
    """Name a frozen distribution as it was written, such as ``t(5)``."""
    given = [_written(value) for value in getattr(frozen, "args", ())]
    given += [f"{key}={_written(value)}" for key, value in getattr(frozen, "kwds", {}).items()]
    return f"{getattr(frozen, 'dist', frozen).name}({', '.join(given)})"


def _written(value: Any) -> str:
    return "[...]" if np.ndim(value) else f"{value:.4g}"


def at_origin(frozen: Any) -> tuple[Any, float]:
    """Split a discrete law into one without ``loc``, and that shift; scipy rounds shifted draws."""
    dist = getattr(frozen, "dist", None)
    if not isinstance(dist, stats.rv_discrete):
        return frozen, 0.0
    shapes, named = frozen.args[: dist.numargs], dict(frozen.kwds)
    shift = named.pop("loc", 0.0) + sum(frozen.args[dist.numargs :])
    return dist(*shapes, **named), float(shift)


class Innovations:
    """The normal law, a frozen scipy distribution or a sample, with mean 0 and variance 1."""

    def __init__(self, source: Any = None, title: str | None = None) -> None:
        self._frozen: Any = None
        self._sample: Array | None = None
        if source is None:
            self.title = "Normal"
        elif is_frozen(source):
            self.title = title or f"Standardised {describe(source)}"
            law = self._frozen = at_origin(source)[0]
            with np.errstate(all="ignore"):
                self._mean, self._sd = float(law.mean()), float(law.std())
            if not (math.isfinite(self._mean) and 0.0 < self._sd < math.inf):
                raise ValueError(
                    f"innovations need a finite, positive variance, which {describe(source)} "
                    "lacks. Student's t, for one, needs more than 2 degrees of freedom."
                )
        else:
            self._sample = _standardise(source)
            self.title = f"Resampled from {self._sample.size:,} values"

    def draw(self, generator: np.random.Generator, size: tuple[int, ...]) -> Array:
        """Return independent draws."""
        if self._sample is not None:
            return self._sample[generator.integers(self._sample.size, size=size)]
        if self._frozen is None:
            return generator.standard_normal(size)
        return (self._frozen.rvs(size=size, random_state=generator) - self._mean) / self._sd

    @lazy
    def rule(self) -> Rule:
        """Points and weights that turn an expectation into a sum."""
        if self._sample is not None:
            return point_rule(self._sample, np.full(self._sample.size, 1.0 / self._sample.size))
        if self._frozen is None:
            return continuous_rule(stats.norm, 0.0, 1.0)
        build = continuous_rule if hasattr(self._frozen, "pdf") else discrete_rule
        return build(self._frozen, self._mean, self._sd)

    def shifted(self, shift: float) -> Rule:
        """Return the rule of the innovation plus a number."""
        if not shift:
            return self.rule
        if hasattr(self._frozen, "pdf"):
            return continuous_rule(self._frozen, self._mean, self._sd, shift)
        normal = self._sample is None and self._frozen is None
        return continuous_rule(stats.norm, 0.0, 1.0, shift) if normal else self.rule.shifted(shift)

    def half_moments(self, power: Any) -> tuple[float, float]:
        """Return the mean of ``|eta|**power`` over gains and over losses, times their chances."""
        rule, power = self.rule, float(np.ravel(power)[0])
        with np.errstate(over="ignore"):
            terms = np.exp(rule.log_weight + power * rule.log_size if power else rule.log_weight)
        gains, losses = (
            float(terms[side].sum()) if power < tail.power else math.inf
            for side, tail in zip((rule.gain, ~rule.gain), rule.tails, strict=True)
        )
        if power == 2.0:  # exactly 1, so that a persistence of 1 is not missed by rounding
            gains /= gains + losses
            losses = 1.0 - gains
        return gains, losses

    @property
    def kurtosis(self) -> float:
        """The fourth moment."""
        return sum(self.half_moments(4.0))

    @property
    def tail_index(self) -> float:
        """The order from which absolute moments are infinite."""
        return min(tail.power for tail in self.rule.tails)


def _standardise(source: Any) -> Array:
    wanted = (
        "innovations must be None, a frozen scipy distribution such as scipy.stats.t(5), or a "
        "one-dimensional array of numbers"
    )
    try:
        values = np.array(source, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted}; got a {type(source).__name__}.") from None
    if values.ndim != 1:
        raise ValueError(f"{wanted}; got shape {values.shape}.")
    if not np.isfinite(values).all():
        first = int(np.argmin(np.isfinite(values)))
        raise ValueError(f"innovations hold {values[first]} at position {first}. Drop such values.")
    if values.size < 2 or values.min() == values.max():
        raise ValueError("innovations need at least two different values.")
    values /= np.abs(values).max()
    values -= values.mean()
    return values / values.std()
