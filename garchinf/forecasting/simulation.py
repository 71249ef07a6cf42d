"""Simulated futures, with their labels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchinf.core import runner
from garchinf.forecasting.innovations import sampler
from garchinf.forecasting.outlook import Outlook, warn_of_lost
from garchinf.tables import Printable, Summary, Table

_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Printable):
    """Paths that go on from the end of a sample.

    Attributes
    ----------
    y, variance : DataFrame
        The series and its conditional variance, with a row per step and a column per path.
    """

    y: pd.DataFrame
    variance: pd.DataFrame

    def _display(self) -> Summary:
        steps, paths = self.y.shape
        rows = np.unique(np.r_[: min(_SHOWN, steps), max(steps - _SHOWN, 0) : steps])
        y, variance = self.y.iloc[rows], self.variance.iloc[rows]
        columns = {"y": y[0], "variance": variance[0]}
        if paths > 1:
            columns = {"mean of y": y.mean(axis=1), "mean of variance": variance.mean(axis=1)}
            columns |= {f"{share:.0%} of y": y.quantile(share, axis=1) for share in (0.05, 0.95)}
        title = f"{paths:,} simulated path{'s' * (paths > 1)} of {steps:,} step{'s' * (steps > 1)}"
        table = Table(zip(*columns.values(), strict=True), columns, y.index, title)
        part = "These are the first and the last steps. " * (rows.size < steps)
        return Summary([table], text=f"{part}The paths are in .y and .variance.")


def simulate(outlook: Outlook, labels: pd.Index, paths: int, rng: runner.Seed) -> Simulation:
    """Draw paths with innovations from the fitted distribution."""
    outlook.first_moments()  # raises if not even the first step exists
    draw = sampler(outlook.spec, outlook.theta, None, runner.generator(rng), (outlook.steps, paths))
    y, variance = outlook.run(np.ascontiguousarray(draw()))
    variance[np.isnan(y)] = np.nan
    warn_of_lost(int(np.isnan(y).any(axis=0).sum()), paths, fate="are NaN")
    columns = pd.RangeIndex(paths, name="path")
    return Simulation(*(pd.DataFrame(z, labels, columns, copy=False) for z in (y, variance)))
