"""Many replicates of one problem, and the filter over all of them in one compiled call."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import types

from garchinf.core.jit import IN2, INT, OUT2, Array, helper, kernel
from garchinf.core.layout import (
    CALLBACKS,
    DATA,
    LAYOUT,
    WORK,
    Callbacks,
    Data,
    Layout,
    Work,
    call_filter,
)
from garchinf.core.rows import assign

_SHARED = np.empty((0, 0))


class Batch(NamedTuple):
    """What differs between replicates, in C-ordered tables with a column for each.

    An empty table leaves the problem's own values in place.
    """

    y: Array = _SHARED  #: whole series, with the observations that the AR lags condition on
    shift: Array = _SHARED  #: a fixed design: new responses less the observed ones, term by term
    weights: Array = _SHARED  #: of the terms of the loss
    shocks: Array = _SHARED  #: the backcast's residuals, which `Problem.complete` fills in

    @property
    def size(self) -> int:
        """The number of replicates."""
        return max(table.shape[1] for table in self)

    def take(self, columns: Any) -> Batch:
        """Return some of the replicates."""
        return Batch(*(table.take(columns, axis=1) if table.size else table for table in self))


SAME = Batch()
#: Kernels take ``tuple(batch)``, since only a plain tuple may mix in read-only tables.
BATCH = types.UniTuple(IN2, len(Batch._fields))
Tables = tuple[Array, ...]


@helper
def _take_column(out: Array, factor: float, table: Array, column: int) -> None:
    if table.shape[1]:
        for t in range(out.size):
            out[t] = factor * table[t, column]


@helper
def load(data: Data, batch: Tables, factor: float, job: int) -> None:
    """Copy one replicate into `data`, with its series multiplied by `factor`."""
    y, shift, weights, shocks = batch
    _take_column(data.y, factor, y, job)
    _take_column(data.shift, factor, shift, job)
    _take_column(data.weights, 1.0, weights, job)
    _take_column(data.shocks, factor, shocks, job)
    first = data.y.size - data.weights.size
    for i in range(data.x.shape[0] if y.shape[1] else 0):
        lag = int(data.lags[i])
        if lag:
            for t in range(max(lag - first, 0), data.x.shape[1]):
                data.x[i, t] = y[first + t - lag, job]


@kernel(INT(LAYOUT, CALLBACKS, IN2, DATA, BATCH, WORK, OUT2, OUT2))
def filter_many(
    at: Layout,
    stages: Callbacks,
    thetas: Array,
    data: Data,
    batch: Tables,
    work: Work,
    resid: Array,
    state: Array,
) -> int:
    """Fill a row of residuals and of states for each row of parameters."""
    for job in range(thetas.shape[0]):
        load(data, batch, 1.0, job)
        call_filter(stages.filter, (at, stages, thetas[job], data, work, np.int64(0)))
        assign(resid[job], 1.0, work.mean[0])
        assign(state[job], 1.0, work.state[0])
    return 0
