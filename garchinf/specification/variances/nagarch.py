"""Nonlinear asymmetric GARCH (Engle and Ng 1993)."""

from __future__ import annotations

from typing import Any

from garchinf.specification.parts import SHOCKS, Param
from garchinf.specification.variances.garch import StandardGARCH


class NAGARCH(StandardGARCH):
    """The innovation with the least effect is minus gamma."""

    name, title = "nagarch", "NAGARCH"
    gamma = Param(over=SHOCKS, degree=0, nests=(0.0,))

    def step(self, past: Any) -> Any:
        shock = past.resid + self.gamma * past.volatility
        return self.omega + self.alpha * shock**2 + self.beta * past.variance

    def shift(self) -> Any:
        return self.gamma

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        return {"alpha": weight / (1 + 4 * tilt**2), "gamma": -2 * tilt}
