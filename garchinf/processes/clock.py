"""The times at which a process in continuous time is observed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.exceptions import InferenceWarning, warn


def grid(horizon: float, dt: float) -> Array:
    """Return 0 and every multiple of `dt` up to the horizon."""
    horizon, dt = checks.number("horizon", horizon, 0.0), checks.number("dt", dt, 0.0)
    steps = horizon / dt * (1.0 + 1e-12)
    if steps < 1.0:
        raise ValueError(f"dt must not exceed the horizon; got dt = {dt:g} and {horizon:g}.")
    if steps >= checks.MAX_OBSERVATIONS + 1:
        raise ValueError(
            f"horizon / dt is {steps:.3g}, above the limit of {checks.MAX_OBSERVATIONS:,} steps."
        )
    return np.arange(int(steps) + 1.0, dtype=float) * dt


def path(times: Array, moves: Array, variance: Array) -> pd.DataFrame:
    """Label a path whose level starts at 0, and flag an overflow."""
    with np.errstate(invalid="ignore"):
        level = np.append(0.0, np.cumsum(moves))
    frame = pd.DataFrame({"level": level, "variance": variance}, pd.Index(times, name="time"))
    sound = np.isfinite(level) & np.isfinite(variance)
    if not sound.all():
        first = int(np.argmin(sound))
        frame.iloc[first:] = np.nan
        warn(
            f"The simulation left the range of a float by time {times[first]:g}, and is NaN from "
            "there on. An explosive process needs a shorter horizon.",
            InferenceWarning,
        )
    return frame
