"""The memory of the searches that run side by side, one in each *lane*."""

from __future__ import annotations

from typing import NamedTuple

from numba import types

from garchinf.core.jit import OUT1, OUT2, OUT3, Array
from garchinf.core.likelihood import SCORING

# What a search asks for next: one of the likelihood's depths, or these.
HESSIAN, START = SCORING + 1, SCORING + 2
# How a search ends.
CONVERGED, STALLED, EXHAUSTED, INFEASIBLE, OUTRUN = range(-1, -6, -1)

# Rows of `Search.vectors`. The driver evaluates at TRIAL, and writes to TRIAL_GRADIENT.
POINT, POINT_GRADIENT, TRIAL, TRIAL_GRADIENT, STEP, LOWER, UPPER, SCALE = range(8)
# Columns of `Search.scalars`.
REQUEST, PIN, LEVEL, ITERATIONS, LENGTH, SLOPE, RESIDUAL, IDLE, FRESH, JOB = range(10)
# Entries of `Search.settings`.
EQUALITIES, TOLERANCE, MAXITER, NOISE, EXACT = range(5)
# Rows of `Search.scratch`.
ACTIVE, SOLUTION, SCALING, SPARE = range(4)


class Search(NamedTuple):
    """The region, the settings, and each lane's progress."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array
    settings: Array
    vectors: Array  #: lane, row, parameter
    scalars: Array  #: lane, column
    matrices: Array  #: the curvature in use, by lane
    trial_matrices: Array  #: the curvature at TRIAL, if it was asked for
    factor: Array
    scratch: Array


SEARCH = types.NamedTuple(
    [OUT1, OUT1, OUT2, OUT1, OUT1, OUT3, OUT2, OUT3, OUT3, OUT2, OUT2], Search
)
#: A row per job: the column of the batch, and a parameter to hold at its start (or -1).
JOBS = types.Array(types.int64, 2, "C")
