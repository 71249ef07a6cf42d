"""Asymmetric GARCH."""

from __future__ import annotations

from typing import Any

from garchinf.specification.parts import SHOCKS, Param
from garchinf.specification.variances.garch import StandardGARCH


class AGARCH(StandardGARCH):
    """The shock with the least effect is minus gamma."""

    name, title, max_p = "agarch", "AGARCH", 1
    gamma = Param(over=SHOCKS, unit=1, degree=0, nests=(0.0,))

    def step(self, past: Any) -> Any:
        return self.omega + self.alpha * (past.resid + self.gamma) ** 2 + self.beta * past.variance

    @staticmethod
    def start(weight: float, tilt: float) -> dict[str, float]:
        return {"alpha": weight, "gamma": -0.5 * tilt}
