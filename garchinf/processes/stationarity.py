"""Whether given parameters describe a strictly stationary process."""

from __future__ import annotations

from garchinf.engine.jit import Array
from garchinf.processes.growth import ROUNDING, Growth, dominant_root
from garchinf.processes.innovations import Innovations
from garchinf.specification.spec import Spec


def is_stable(coefficients: Array) -> bool:
    """Whether a linear recursion with these lags forgets where it started."""
    return dominant_root(coefficients) < 1.0 - ROUNDING


def is_strictly_stationary(spec: Spec, theta: Array, eta: Array) -> bool:
    """Whether the AR part is stable and the variance's Lyapunov exponent is negative.

    The innovations are taken to be drawn from `eta`, centred and scaled to variance 1.
    Regressors play no part.
    """
    at = spec.parameters
    if not is_stable(theta[at.ar]):
        return False
    if not spec.recursion.positive:
        return is_stable(theta[at.beta])
    return Growth(spec, theta, Innovations(eta)).is_stationary(paths=200)
