"""The standard normal distribution."""

from __future__ import annotations

import math
from typing import Any

from scipy import special, stats

from garchinf.specification.densities.base import Density


class Normal(Density):
    """Its likelihood is that of the QMLE."""

    name, title, information = "normal", "Normal", (0.5, 1.0)

    def log_density(self, z: Any) -> Any:
        return -0.5 * (math.log(2 * math.pi) + z**2)

    def frozen(self) -> Any:
        return stats.norm()

    def half_moments(self, power: Any) -> tuple[Any, Any]:
        half = 2 ** (power / 2 - 1) * special.gamma((power + 1) / 2) / math.sqrt(math.pi)
        return half, half
