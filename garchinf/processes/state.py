"""What the theory of every variance recursion provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from garchinf.core.jit import Array
from garchinf.core.spec import Spec
from garchinf.processes.growth import lag_coefficients
from garchinf.processes.innovations import Innovations


class State(ABC):
    """The state of a variance recursion: a power of the volatility, or its logarithm."""

    def __init__(self, spec: Spec, theta: Array, innovations: Innovations) -> None:
        self.spec = replace(spec, arma=(0, 0), constant=False)
        self.theta = theta[spec.layout.omega :]
        self.innovations = innovations
        self.omega = float(self.theta[0])
        self.alpha, self.gamma, self.beta, self.power = lag_coefficients(spec, theta)

    def news(self, shocks: Array, state: float = 1.0) -> Array:
        """Return the news term at each shock, with a row for each lag."""
        term, states = self.spec.recursion.news_term, np.full(shocks.shape, state)
        pairs = zip(self.alpha, self.gamma, strict=True)
        rows = [term(shocks, states, a, g, self.power) for a, g in pairs]
        return np.array(rows).reshape(self.alpha.size, shocks.size)

    def carry(self, state: float, news: Array) -> Array:
        """Return what a past with this state and these news terms adds to the next states."""
        lags = np.zeros(max(*self.spec.order, 1))
        lags[: news.size] += news
        lags[: self.beta.size] += self.beta * state
        return np.cumsum(lags[::-1])[::-1]

    def news_impact(self, shocks: Array, variance: float | None) -> Array:
        """Return the variance that follows each shock, when all else is at its usual level."""
        state = self.usual if variance is None else self.of_variance(variance)
        older = self.mean_news(state)[1:].sum() if self.alpha.size > 1 else 0.0
        latest = self.news(shocks, state)[:1].sum(axis=0)
        return self.spec.variance(self.theta, self.omega + self.beta.sum() * state + older + latest)

    def lacks(self, what: str, reason: str) -> ValueError:
        """Return the error for a property that cannot be computed."""
        return ValueError(
            f"{what} is not available for {self.spec.title}: {reason}. "
            "Estimate it from a long series from simulate() instead."
        )

    @property
    @abstractmethod
    def usual(self) -> float:
        """The mean state or, where there is none, the state after a long calm."""

    @property
    @abstractmethod
    def start(self) -> Array:
        """What the past adds to the first states of a simulation."""

    @property
    @abstractmethod
    def mean_coefficients(self) -> Array:
        """The lags of the linear recursion that the expected state follows."""

    @property
    @abstractmethod
    def lyapunov_exponent(self) -> float:
        """The rate at which two states with the same innovations drift apart."""

    @property
    @abstractmethod
    def is_stationary(self) -> bool:
        """Whether the recursion has a strictly stationary solution."""

    @property
    @abstractmethod
    def tail_index(self) -> float:
        """The order from which a stationary volatility has no moments."""

    @abstractmethod
    def of_variance(self, variance: float) -> float:
        """Return the state that gives this variance."""

    @abstractmethod
    def mean_news(self, state: float) -> Array:
        """Return the expected news term of each lag, at a given state."""

    @abstractmethod
    def has_moment(self, order: float) -> bool:
        """Whether the volatility has a finite moment of this order."""

    @abstractmethod
    def moment(self, order: float) -> float:
        """Return a moment of the volatility that is known to be finite."""

    @abstractmethod
    def autocovariances(self, lags: int) -> Array:
        """Return those of the squared shocks, from lag 0. The fourth moment must be finite."""

    @abstractmethod
    def long_run_variance(self) -> float:
        """Return that of the squared shocks. The fourth moment must be finite."""

    @abstractmethod
    def arma(self, has_fourth_moment: bool) -> tuple[Array, Array]:
        """Return the AR and MA coefficients of the squared shocks."""
