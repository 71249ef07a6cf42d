"""IGARCH: GARCH whose persistence is held at 1."""

from __future__ import annotations

from dataclasses import replace

from garchinf.core.families.garch import GARCH

IGARCH = replace(GARCH, name="igarch", title="IGARCH", integrated=True)
