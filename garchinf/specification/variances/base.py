"""What a variance family declares."""

from __future__ import annotations

from typing import Any, ClassVar

from garchinf.engine import exp, log
from garchinf.engine.graph import Node
from garchinf.specification.parts import STATE, STATES, Param, Part


class Family(Part):
    """A recursion for a *state*, which is a power of the volatility.

    A family adds its coefficients of the shock, and writes `step`, `loadings` and `start`.

    Attributes
    ----------
    power : float or str
        The power of the volatility that the state is, or the name of the parameter that is.
    further : tuple of str
        Names of further states. `step` then returns the state and each of them.
    integrated : bool
        Whether the persistence is held at 1.
    max_p : int, optional
        The most lags of the shock.
    """

    omega = Param(0.0, unit=STATE)
    beta = Param(0.0, over=STATES)

    power: ClassVar[float | str] = 2
    further: ClassVar[tuple[str, ...]] = ()
    integrated: ClassVar[bool] = False
    max_p: ClassVar[int | None] = None
    #: Whether the state must be positive. One that need not be starts without shocks.
    positive: ClassVar[bool] = True

    def step(self, past: Any) -> Any:
        """Return the next state, as a sum of terms that are written for one lag."""
        raise NotImplementedError

    def loadings(self) -> tuple[Any, Any]:
        """Return what a large state passes on after a gain and after a loss.

        The news term is then the state times one of these times ``|innovation + shift|**power``.
        """
        raise NotImplementedError

    def shift(self) -> Any:
        """Return the `shift` of `loadings`. It needs equal loadings, and the power 2."""
        return 0.0

    def slack(self) -> Any:
        """Return what must not be negative at any lag, free of units; or None."""
        return None

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        """Return coefficients whose news term averages about `weight` times a state near 1.

        `tilt`, in (-1, 1), asks for a larger response to losses.
        """
        raise NotImplementedError

    @staticmethod
    def like_garch(weight: float, beta: float) -> tuple[float, float]:
        """Return omega and beta to go with `start`, for a GARCH(1,1) with a variance near 1."""
        return max(1 - weight - beta, 0.05 * weight), beta

    def as_garch(self) -> tuple[Any, Any]:
        """Return, summed over the lags, alpha and beta of the GARCH that behaves alike."""
        weight = 0.5 * sum(self.loadings()) * (1 + self.shift() ** 2)
        return weight.sum(axis=-1), self.beta.sum(axis=-1)

    @property
    def exponent(self) -> Any:
        """The value of `power`."""
        return getattr(self, self.power) if isinstance(self.power, str) else self.power

    def log_variance(self, state: Any) -> Any:
        """Return log h."""
        return 2 / self.exponent * log(state)

    def volatility(self, state: Any, power: float = 1) -> Any:
        """Return a power of the volatility."""
        if isinstance(self.exponent, Node):  # one logarithm and one exponential then serve all
            return exp(-0.5 * self.log_variance(state)) ** -power
        return state ** (power / self.exponent)

    def state(self, variance: Any) -> Any:
        """Return the state that gives a variance."""
        return variance ** (self.exponent / 2)


class LogFamily(Family):
    """A recursion whose state is log h. Its shocks enter through the innovation."""

    omega = Param(unit=STATE)
    beta = Param(over=STATES)
    power, positive = 0, False

    def loadings(self) -> tuple[Any, Any]:
        """Return zeros: no shock passes on a share of the state."""
        return (0.0 * self.alpha,) * 2

    @staticmethod
    def like_garch(weight: float, beta: float) -> tuple[float, float]:
        """Return omega and beta; here beta alone carries the persistence."""
        return 0.0, min(beta + weight, 0.8 + 0.2 * beta) if beta else 0.0

    def as_garch(self) -> tuple[Any, Any]:
        """Return alpha and beta of the GARCH that behaves alike."""
        weight = 0.5 * self.alpha.sum(axis=-1).clip(0.0)
        return weight, self.beta.sum(axis=-1) - weight

    def log_variance(self, state: Any) -> Any:
        """Return log h."""
        return state

    def volatility(self, state: Any, power: float = 1) -> Any:
        """Return a power of the volatility."""
        return exp(-0.5 * state) ** -power if isinstance(state, Node) else exp(0.5 * power * state)

    def state(self, variance: Any) -> Any:
        """Return the state that gives a variance."""
        return log(variance)

    alpha: Any
