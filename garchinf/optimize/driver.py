"""Runs searches side by side, one in each lane. A lane whose job ends takes the next one.

The objective is any prepared call of the engine that reads the table `theta` and fills `found`.
No job affects another.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from garchinf.engine.jit import FLOAT, IN2, INT, INT1, INT2, OUT2, Array, call, helper, kernel
from garchinf.filtering.loop import DEPTH, FIRST, GRADIENT, HESSIAN
from garchinf.optimize.advance import advance
from garchinf.optimize.state import (
    CONVERGED,
    JOB,
    LEVEL,
    OUTRUN,
    PIN,
    POINT,
    POINT_GRADIENT,
    REQUEST,
    SEARCH,
    START,
    TRIAL,
    TRIAL_GRADIENT,
    Search,
)

#: Entries of the table `control`, after those that the objective reads.
ADDRESS, FRAME, WIDTH, RACE = range(DEPTH + 1, DEPTH + 5)
#: The most series in which replicates differ.
SERIES = 4
_SOURCES, _TARGETS = types.UniTuple(IN2, SERIES), types.UniTuple(OUT2, SERIES)


@helper
def _load(target: Array, source: Array, factor: float, columns: Array) -> None:
    """Copy columns into lanes, in blocks of rows, so that all share one trip through the cache."""
    for first in range(0, source.shape[0], 128):
        for lane in range(columns.size):
            if columns[lane] >= 0:
                column, place = np.uint64(columns[lane]), np.uint64(lane)
                for t in range(np.uint64(first), np.uint64(min(first + 128, source.shape[0]))):
                    target[t, place] = factor * source[t, column]


@kernel(
    INT(
        INT1,
        OUT2,
        OUT2,
        _SOURCES,
        _TARGETS,
        types.UniTuple(FLOAT, SERIES),
        INT1,
        SEARCH,
        INT2,
        OUT2,
        OUT2,
    )
)
def solve(
    control: Array,
    theta: Array,
    found: Array,
    sources: tuple[Array, ...],
    targets: tuple[Array, ...],
    factors: tuple[float, ...],
    columns: Array,
    search: Search,
    jobs: Array,
    ties: Array,
    table: Array,
) -> int:
    """Run each job from the start in its row of `table`, and return the number of passes.

    A row of `jobs` has a column of the `sources`, and a parameter to hold or -1. Its row of any
    `ties` stands in for the region's first equality. Its row of `table` ends as its point,
    gradient, value, ending and iterations. In a race, all stop once a job has converged at a point
    better than any other's.
    """
    scalars, vectors, size = search.scalars, search.vectors, search.lower.size
    waiting, passes, record, lanes = 0, 0, math.inf, scalars.shape[0]
    while True:
        best = math.inf
        for lane in range(lanes):
            request, columns[lane] = scalars[lane, REQUEST], -1
            for i in range(size if request >= GRADIENT else 0):
                vectors[lane, TRIAL_GRADIENT, i] = found[1 + i, lane]
                for j in range(size if request > GRADIENT else 0):
                    search.trial_matrices[lane, i, j] = found[1 + size * (1 + i) + j, lane]
            while True:
                job = int(scalars[lane, JOB])
                if job >= 0 and ties.size:
                    search.limits[0] = ties[job, size]
                    for i in range(size):
                        search.rows[0, i] = ties[job, i]
                if scalars[lane, REQUEST] >= 0:
                    scalars[lane, REQUEST] = advance(search, lane, found[0, lane])
                if scalars[lane, REQUEST] >= 0:
                    break
                if job >= 0:
                    for i in range(size):
                        table[job, i] = vectors[lane, POINT, i]
                        table[job, size + i] = vectors[lane, POINT_GRADIENT, i]
                    for i in range(3):
                        table[job, 2 * size + i] = scalars[lane, LEVEL + i]
                    if scalars[lane, REQUEST] == CONVERGED:
                        record = min(record, scalars[lane, LEVEL])
                scalars[lane, JOB] = -1.0
                if waiting == jobs.shape[0]:
                    break
                for i in range(size):
                    vectors[lane, TRIAL, i] = table[waiting, i]
                scalars[lane, REQUEST], scalars[lane, JOB] = START, waiting
                columns[lane], scalars[lane, PIN] = jobs[waiting, 0], jobs[waiting, 1]
                waiting += 1
            if scalars[lane, REQUEST] >= 0:
                best = min(best, scalars[lane, LEVEL])
                for i in range(size):
                    theta[i, lane] = vectors[lane, TRIAL, i]
                theta[size, lane] = scalars[lane, REQUEST] == HESSIAN
        for i in range(SERIES):
            _load(targets[i], sources[i], factors[i], columns)
        idle = True
        for first in range(0, lanes, control[WIDTH]):
            control[FIRST], control[DEPTH] = first, -1
            for lane in range(first, min(first + control[WIDTH], lanes)):
                if scalars[lane, REQUEST] >= 0:
                    idle = False
                    if control[RACE] and record < best + 1e-7:
                        scalars[lane, REQUEST] = OUTRUN
                    control[DEPTH] = max(control[DEPTH], int(scalars[lane, REQUEST]))
                    passes += scalars[lane, REQUEST] >= 0
            if control[DEPTH] >= 0:
                call(control[ADDRESS], control[FRAME])
        if idle:
            return passes
