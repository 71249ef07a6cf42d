"""GARCH (Bollerslev 1986)."""

from __future__ import annotations

from typing import Any

from garchinf.specification.parts import SHOCKS, Param
from garchinf.specification.variances.base import Family


class StandardGARCH(Family):
    """The variance rises with the squared shock."""

    name, title = "garch", "GARCH"
    alpha = Param(0.0, over=SHOCKS)

    def step(self, past: Any) -> Any:
        return self.omega + self.alpha * past.resid**2 + self.beta * past.variance

    def loadings(self) -> tuple[Any, Any]:
        return self.alpha, self.alpha

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        return {"alpha": weight}
