"""Asymmetric power ARCH."""

from __future__ import annotations

import math
from typing import Any

from garchinf.specification.parts import MARGIN, SHOCKS, Param
from garchinf.specification.variances.base import Family


class APARCH(Family):
    """The state is the volatility to a power that is estimated too."""

    name, title, power = "aparch", "APARCH", "delta"
    alpha = Param(0.0, over=SHOCKS)
    gamma = Param(MARGIN - 1, 1 - MARGIN, over=SHOCKS, degree=0, nests=(0.0,))
    # Beyond these bounds the states leave the range in which sums keep their digits.
    delta = Param(0.05, 20.0, start=1.6, domain=(0.0, math.inf), neutral=2.0, nests=(2.0, 1.0))

    def step(self, past: Any) -> Any:
        size = abs(past.resid) - self.gamma * past.resid
        return self.omega + self.alpha * size**self.delta + self.beta * past.state

    def loadings(self) -> tuple[Any, Any]:
        up, down = (1 - self.gamma) ** self.delta, (1 + self.gamma) ** self.delta
        return self.alpha * up, self.alpha * down

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        return {"alpha": weight, "gamma": tilt}
