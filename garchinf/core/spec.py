"""The specification of a model: what its parameters are, and where each one sits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from garchinf import checks
from garchinf.core.distributions import DISTRIBUTIONS, Distribution
from garchinf.core.families import FAMILIES, Family
from garchinf.core.filter import run_filter
from garchinf.core.jit import Array
from garchinf.core.layout import (
    CURRENT,
    ESTIMATED,
    GIVEN,
    LOGARITHM,
    UNCONDITIONAL,
    ZERO,
    Callbacks,
    Layout,
)
from garchinf.core.lazy import lazy

PRESAMPLES = {"sample": CURRENT, "backcast": GIVEN, "unconditional": UNCONDITIONAL, "zero": ZERO}
#: Internal rules: the backcast's weights on the current residuals; shocks that a `Problem` holds.
RUNNING_BACKCAST, HELD = "running backcast", "held"
_RULES = {**PRESAMPLES, RUNNING_BACKCAST: CURRENT, HELD: GIVEN}


@dataclass(frozen=True)
class Spec:
    """A model without its data. It is plain, so it hashes and pickles.

    A parameter vector ``theta`` holds, in order: the constant, the regressors of the mean,
    AR, MA, omega, alpha, gamma, beta, delta, the regressors of the variance, and the shape.
    Methods take one such vector, or an array with one in each row.
    """

    family: str = "garch"
    dist: str = "normal"
    order: tuple[int, int] = (1, 1)
    arma: tuple[int, int] = (0, 0)
    constant: bool = True
    n_exog: int = 0  #: not counting the constant
    n_exog_variance: int = 0
    presample: str | float = "sample"
    burn: int = 0
    enforce_stationarity: bool = False
    #: The regressors of the mean that are lags of the series: each one's position, and its lag.
    own_lags: tuple[tuple[int, int], ...] = ()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Spec, astuple(self)

    @property
    def recursion(self) -> Family:
        """The variance family."""
        return FAMILIES[self.family]

    @property
    def law(self) -> Distribution:
        """The distribution of the innovations."""
        return DISTRIBUTIONS[self.dist]

    @lazy
    def layout(self) -> Layout:
        """Where each block of parameters starts."""
        return _layout(self)

    @property
    def stages(self) -> Callbacks:
        """The compiled stages of the likelihood; asking for them compiles them."""
        return _stages(self.family, self.dist)

    @property
    def has_regressors(self) -> bool:
        """Whether either equation has a regressor other than the constant."""
        return self.n_exog + self.n_exog_variance > 0

    @property
    def kinked(self) -> bool:
        """Whether the likelihood can fail to be smooth where a residual is 0."""
        return self.layout.omega > 0 and (self.recursion.kinked or self.law.kinked)

    @property
    def title(self) -> str:
        """A name such as ``AR(1)-GARCH(1, 1)``."""
        (ar, ma), (p, q) = self.arma, self.order
        variance = f"{self.recursion.title}({p}, {q})"
        if self.family == "garch" and not q:
            variance = f"ARCH({p})" if p else "Constant variance"
        if not ar and not ma:
            return variance
        mean = f"ARMA({ar}, {ma})" if ar and ma else f"AR({ar})" if ar else f"MA({ma})"
        return f"{mean}-{variance}" if p or q else mean

    def check(self) -> Spec:
        """Return the specification, or raise if its parts do not fit together."""
        checks.choice("family", self.family, FAMILIES)
        checks.choice("dist", self.dist, DISTRIBUTIONS)
        family, (p, q) = self.recursion, self.order
        if isinstance(self.presample, str):
            if self.presample not in PRESAMPLES:
                raise ValueError(
                    f"presample must be one of {', '.join(map(repr, PRESAMPLES))}, or a positive "
                    f"number; got {self.presample!r}."
                )
        else:
            checks.number("presample", self.presample, 0.0)
        if not p and self.family != "garch":
            raise ValueError(f"{family.title} needs at least one lag of the shock; got p = 0.")
        if not p and q and not self.n_exog_variance:
            raise ValueError(
                f"With order (0, {q}) nothing moves the variance, so beta is not identified. "
                "Use p >= 1, or order=(0, 0) for a constant variance."
            )
        if family.max_p is not None and p > family.max_p:
            raise ValueError(f"{family.title} takes p = {family.max_p} only; got p = {p}.")
        if family.integrated and not q:
            raise ValueError(f"{family.title} needs at least one lag of the variance; got q = 0.")
        if family.integrated and self.enforce_stationarity:
            raise ValueError(f"{family.title} has persistence 1, so it cannot be made stationary.")
        if self.presample == "unconditional" and (family.power != 2 or family.integrated):
            raise ValueError(
                f"presample='unconditional' needs a closed form for the variance, which "
                f"{family.title} lacks. Use 'sample', 'backcast' or a number."
            )
        checks.count("The number of parameters", self.layout.size, 1, checks.MAX_PARAMETERS)
        return self

    def names(
        self, exog: Sequence[str] = (), exog_variance: Sequence[str] = (), constant: str = "const"
    ) -> list[str]:
        """Return the names of the parameters, given those of the regressors."""
        (ar, ma), (p, q) = self.arma, self.order
        shock = [(name, p) for name in self.recursion.coefficients]
        return [
            *[constant] * self.constant,
            *exog,
            *_lagged([("ar", ar), ("ma", ma)]),
            "omega",
            *_lagged([*shock, ("beta", q)]),
            *["delta"] * (self.recursion.power == ESTIMATED),
            *(f"var.{name}" for name in exog_variance),
            *self.law.shapes,
        ]

    @property
    def memory(self) -> int:
        """The longest lag of the series in its own mean."""
        return max([self.arma[0], *(lag for _, lag in self.own_lags)])

    def autoregression(self, theta: Array) -> Array:
        """Return the coefficient of each lag of the series, be it an AR term or a regressor."""
        ar = np.zeros((*theta.shape[:-1], self.memory))
        ar[..., : self.arma[0]] = theta[..., self.layout.ar : self.layout.ma]
        for position, lag in self.own_lags:
            ar[..., lag - 1] += theta[..., position]
        return ar

    def power(self, theta: Array) -> Any:
        """Return the power of the volatility that the state is, with a last axis of length 1."""
        at = self.layout
        return theta[..., at.delta : at.xi] if at.power == ESTIMATED else float(at.power)

    def variance(self, theta: Array, state: Array) -> Array:
        """Convert states to variances. Time runs along the last axis."""
        if self.layout.power == 2:
            return state
        with np.errstate(over="ignore", invalid="ignore"):
            if self.layout.power == LOGARITHM:
                return np.exp(state)
            return state ** (2.0 / self.power(theta))

    def shock_persistence(
        self, theta: Array, half_moments: Callable[[Any], tuple[Any, Any]] | None = None
    ) -> Array:
        """Return, lag by lag, the share of the state that the news term passes on.

        ``half_moments(power)`` stands in for that of the fitted distribution.
        """
        at, family = self.layout, self.recursion
        alpha = theta[..., at.alpha : at.gamma]
        gamma = theta[..., at.gamma : at.beta] if at.beta > at.gamma else 0.0
        power = self.power(theta)
        up, down = family.loadings(alpha, gamma, power)
        if at.power == LOGARITHM or (at.power == 2 and np.array_equal(up, down)):
            return np.asarray(up)
        if half_moments is not None:
            gains, losses = half_moments(power)
        elif at.power == 2 and self.law.symmetric:
            gains = losses = 0.5
        else:
            shape = (theta[..., i : i + 1] for i in range(at.shape, at.size))
            gains, losses = self.law.half_moments(power, *shape)
        # A moment that does not exist is harmless where its loading is 0.
        return np.asarray(up * np.where(up, gains, 0.0) + down * np.where(down, losses, 0.0))

    def persistence(
        self, theta: Array, half_moments: Callable[[Any], tuple[Any, Any]] | None = None
    ) -> Any:
        """Return the factor by which the expected state decays."""
        at = self.layout
        shocks = self.shock_persistence(theta, half_moments)
        return shocks.sum(axis=-1) + theta[..., at.beta : at.delta].sum(axis=-1)

    def ties_to_unit(self, fixed: Iterable[tuple[int, float]]) -> bool:
        """Whether these fixed values would, in another unit, hang on parameters that are free."""
        at, held = self.layout, dict(fixed)
        if at.power == LOGARITHM:
            return at.omega in held
        if at.power != ESTIMATED or at.delta in held:
            return False
        return any(held.get(position) for position in (at.omega, *range(at.xi, at.shape)))

    def rescale(self, theta: Array, factor: float) -> Array:
        """Return the parameters of the same model for the series times `factor`."""
        at = self.layout
        if at.power > 0:
            return theta * factor ** _exponents(self)
        scaled = np.array(theta, dtype=float)
        scaled[..., : at.ar] *= factor
        if at.power == LOGARITHM:
            decay = 1.0 - scaled[..., at.beta : at.delta].sum(axis=-1)
            scaled[..., at.omega] += 2.0 * math.log(factor) * decay
        else:
            by_state = factor ** self.power(scaled)
            scaled[..., at.omega : at.alpha] *= by_state
            scaled[..., at.xi : at.shape] *= by_state
        return scaled


def _lagged(blocks: list[tuple[str, int]]) -> list[str]:
    return [f"{name}.L{lag + 1}" for name, lags in blocks for lag in range(lags)]


@cache
def _layout(spec: Spec) -> Layout:
    family, (p, q) = spec.recursion, spec.order
    sizes = (
        spec.constant + spec.n_exog,
        *spec.arma,
        1,
        p,
        p * (len(family.coefficients) - 1),
        q,
        family.power == ESTIMATED,
        spec.n_exog_variance,
        len(spec.law.shapes),
    )
    rule = _RULES[spec.presample] if isinstance(spec.presample, str) else GIVEN
    return Layout._make([*accumulate(sizes), family.power, rule, int(spec.dist == "normal")])


@cache
def _stages(family_name: str, dist: str) -> Callbacks:
    family = FAMILIES[family_name]
    feedback = family.feedback.address if family.power == LOGARITHM else 0
    density = DISTRIBUTIONS[dist].density.address
    return Callbacks(family.impact.address, feedback, density, run_filter.address)


@cache
def _exponents(spec: Spec) -> Array:
    """Return the power of the data's unit in which each parameter is measured."""
    at = spec.layout
    exponents = np.zeros(at.size)
    exponents[: at.ar] = 1
    exponents[at.omega] = exponents[at.xi : at.shape] = at.power
    exponents[at.gamma : at.beta] = spec.recursion.gamma_unit
    return exponents
