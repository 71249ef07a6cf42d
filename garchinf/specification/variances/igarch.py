"""Integrated GARCH."""

from __future__ import annotations

from garchinf.specification.variances.garch import StandardGARCH


class IGARCH(StandardGARCH):
    """GARCH whose persistence is held at 1."""

    name, title, integrated = "igarch", "IGARCH", True
