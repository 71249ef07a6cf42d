"""The points at which a function is asked for."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


def read_points(points: Any) -> pd.Index:
    """Return one finite number, or a sequence of them, as an index of floats."""
    try:
        values = np.atleast_1d(np.asarray(points))
        if values.ndim > 1 or values.dtype.kind not in "iufO":
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError):
        raise ValueError(
            "points must be a number or a one-dimensional sequence of numbers, such as "
            "numpy.linspace(-2, 2, 41)."
        ) from None
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(f"points must be finite; got {values[bad[0]]} at position {bad[0]}.")
    return pd.Index(values, name="shock")
