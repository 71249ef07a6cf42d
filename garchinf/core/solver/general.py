"""The driver for every model: one job after another, through the general likelihood."""

from __future__ import annotations

import numpy as np

from garchinf.core.batch import BATCH, Tables, load
from garchinf.core.jit import FLOAT, INT, OUT2, Array, kernel
from garchinf.core.layout import CALLBACKS, DATA, LAYOUT, WORK, Callbacks, Data, Layout, Work
from garchinf.core.likelihood import call_objective
from garchinf.core.solver.advance import begin, call_advance, finish
from garchinf.core.solver.state import JOBS, REQUEST, SEARCH, TRIAL, TRIAL_GRADIENT, Search


@kernel(INT(INT, INT, LAYOUT, CALLBACKS, DATA, WORK, SEARCH, BATCH, FLOAT, JOBS, OUT2))
def solve_in_turn(
    objective: int,
    advance: int,
    at: Layout,
    stages: Callbacks,
    data: Data,
    work: Work,
    search: Search,
    batch: Tables,
    factor: float,
    jobs: Array,
    table: Array,
) -> int:
    """Run each job from the start in its row of `table`, and return the number of passes."""
    lane, passes = np.int64(0), 0
    theta, gradient = search.vectors[0, TRIAL], search.vectors[0, TRIAL_GRADIENT]
    matrix = search.trial_matrices[0]
    for job in range(jobs.shape[0]):
        load(data, batch, factor, jobs[job, 0])
        begin(advance, search, lane, job, jobs, table)
        depth = np.int64(search.scalars[0, REQUEST])
        while depth >= 0:
            value = call_objective(
                objective, (at, stages, theta, data, work, depth, gradient, matrix)
            )
            depth = call_advance(advance, (search, lane, value))
            passes += 1
        finish(search, lane, table)
    return passes
