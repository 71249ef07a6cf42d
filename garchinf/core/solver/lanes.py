"""The tuned driver: Gaussian GARCH(1, 1) with a short mean, eight jobs side by side.

It is the twin of the general filter and likelihood, fused into one loop that also carries
second derivatives. A lane whose job ends takes the next one, and no job affects another.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from garchinf.core.batch import BATCH, Tables
from garchinf.core.jit import (
    FLOAT,
    IN1,
    INT,
    OUT2,
    Array,
    Compiled,
    callback,
    caller,
    helper,
    kernel,
)
from garchinf.core.layout import CURRENT, DATA, GIVEN, LAYOUT, Data, Layout
from garchinf.core.solver.advance import begin, call_advance, finish
from garchinf.core.solver.state import (
    CONVERGED,
    HESSIAN,
    JOB,
    JOBS,
    LEVEL,
    OUTRUN,
    REQUEST,
    SEARCH,
    TRIAL,
    TRIAL_GRADIENT,
    Search,
)
from garchinf.core.solver.vectors import LANES, frexp, read, splat, write
from garchinf.core.spec import Spec

# Rows of the table that a pass reads and fills. Parameters are always in the order constant,
# AR, omega, alpha, beta; the lower triangle of the curvature goes row by row.
_PRESAMPLE, _EXACT, _SQUARES, _MANTISSA, _EXPONENT, _GRADIENT, _CURVATURE = 5, 6, 7, 8, 9, 10, 15
#: The column of the batch that a lane has yet to load, or -1.
_COLUMN = 30
ROWS = 31
_LOG_2, _LOG_2PI = math.log(2.0), math.log(2.0 * math.pi)

# Stand-ins that `fused_pass` replaces: whether the mean has a constant, and a lag.
CONSTANT, LAG = True, 1

PASS = INT(OUT2, OUT2, IN1, OUT2)
call_pass = caller(PASS)


def covers(spec: Spec) -> bool:
    """Whether this driver can fit the model."""
    return (
        (spec.family in ("garch", "igarch") and spec.dist == "normal" and spec.order == (1, 1))
        and (spec.arma in ((0, 0), (1, 0)) and not spec.has_regressors and not spec.burn)
        and spec.layout.presample in (CURRENT, GIVEN)
    )


@cache
def fused_pass(constant: bool, lag: int) -> Compiled:
    """Return the pass for one kind of mean; the compiler drops the terms that it lacks."""
    return _pass.specialise(f"{constant}{lag}", CONSTANT=constant, LAG=lag)


@callback(PASS)
def _pass(y: Array, shift: Array, weights: Array, table: Array) -> int:
    """Sum twice the gradient and curvature of minus the log-likelihood.

    The letters c, p, w, a, b after a name are derivatives by the constant, phi, omega, alpha
    and beta, of s = e**2 or of h. Where the row `_EXACT` is 0, the curvature is the scoring matrix.
    """
    c, phi, omega = read(table, 0), read(table, 1), read(table, 2)
    alpha, beta, exact = read(table, 3), read(table, 4), read(table, _EXACT)
    zero = splat(0.0)
    s, sc, sp, scc, scp, spp, x = read(table, _PRESAMPLE), zero, zero, zero, zero, zero, zero
    for t in range(weights.size):
        e = read(y, t + LAG) - c if CONSTANT else read(y, t + LAG)
        if LAG:
            x = read(y, t)
            e = e - phi * x
        twice = 2.0 * weights[t]
        s, sc, sp = s + weights[t] * e * e, sc - twice * e, sp - twice * e * x
        scc, scp, spp = scc + twice, scp + twice * x, spp + twice * x * x
    h, hc, hp, hcc, hcp, hpp = s, sc, sp, scc, scp, spp
    hw = ha = hb = hca = hpa = hcb = hpb = hwb = hab = hbb = zero
    gc = gp = gw = ga = gb = squares = exponent = zero
    cc = pc = pp = wc = wp = ww = ac = ap = aw = aa = bc = bp = bw = ba = bb = zero
    mantissa = splat(1.0)
    for t in range(y.shape[0] - LAG):
        hcb, hpb, hwb = hc + beta * hcb, hp + beta * hpb, hw + beta * hwb
        hab, hbb = ha + beta * hab, hb + beta * hbb  # hbb is kept at half its value
        hca, hpa = sc + beta * hca, sp + beta * hpa
        hcc, hcp, hpp = alpha * scc + beta * hcc, alpha * scp + beta * hcp, alpha * spp + beta * hpp
        hc, hp = alpha * sc + beta * hc, alpha * sp + beta * hp
        hw, ha, hb = 1.0 + beta * hw, s + beta * ha, h + beta * hb
        h = (omega + alpha * s) + beta * h
        e = read(y, t + LAG) - c if CONSTANT else read(y, t + LAG)
        if LAG:
            x = read(y, t)
            e = e - phi * x
        s, sc = e * e, -2.0 * e
        sp, scc, scp, spp = sc * x, splat(2.0), 2.0 * x, 2.0 * x * x
        if shift.size:
            e = e + read(shift, t)
        # A running product stands in for the logarithm.
        mantissa, power = frexp(mantissa * h)
        inverse = 1.0 / h
        ratio = e * inverse
        square = e * ratio
        squares, exponent = squares + square, exponent + power
        first = inverse - inverse * square
        mean = -2.0 * ratio
        gc, gp = gc + mean + first * hc, gp + mean * x + first * hp
        gw, ga, gb = gw + first * hw, ga + first * ha, gb + first * hb
        first = exact * first
        second = (inverse - 2.0 * first) * inverse
        cross = exact * mean * inverse
        uw, ua, ub = second * hw, second * ha, second * hb
        uc, up = second * hc - cross, second * hp - cross * x
        own = 2.0 * inverse - cross * hc
        cc = cc + uc * hc + own + first * hcc
        pc = pc + uc * hp + own * x + first * hcp
        pp = pp + up * hp + (2.0 * inverse * x - cross * hp) * x + first * hpp
        wc, ac, bc = wc + uc * hw, ac + uc * ha + first * hca, bc + uc * hb + first * hcb
        wp, ap, bp = wp + up * hw, ap + up * ha + first * hpa, bp + up * hb + first * hpb
        ww, aw, aa = ww + uw * hw, aw + uw * ha, aa + ua * ha
        bw, ba = bw + uw * hb + first * hwb, ba + ua * hb + first * hab
        bb = bb + ub * hb + (2.0 * first) * hbb
    if not CONSTANT:
        gc = cc = pc = wc = ac = bc = zero
    if not LAG:
        gp = pc = pp = wp = ap = bp = zero
    sums = (squares, mantissa, exponent, gc, gp, gw, ga, gb)
    curvature = (cc, pc, pp, wc, wp, ww, ac, ap, aw, aa, bc, bp, bw, ba, bb)
    for row, total in enumerate(sums + curvature):
        write(table, _SQUARES + row, total)
    return 0


@helper
def _place(at: Layout, position: int) -> int:
    """Return where a parameter stands among the five of the fused pass."""
    return position if position < at.ar else position + 5 - at.size


@helper
def _load(lanes: Array, source: Array, factor: float, columns: Array) -> None:
    """Copy columns into lanes, in blocks of rows, so that all share one trip through the cache."""
    for first in range(0, source.shape[0], 128):
        into, rows = lanes[first : first + 128], source[first : first + 128]
        for lane in range(LANES):
            if columns[lane] >= 0:
                column = np.uint64(columns[lane])
                for t in range(rows.shape[0]):
                    into[t, lane] = factor * rows[t, column]


@kernel(INT(INT, INT, LAYOUT, DATA, OUT2, OUT2, OUT2, SEARCH, BATCH, FLOAT, JOBS, OUT2, INT))
def solve_side_by_side(
    fused: int,
    advance: int,
    at: Layout,
    data: Data,
    y: Array,
    shift: Array,
    sums: Array,
    search: Search,
    batch: Tables,
    factor: float,
    jobs: Array,
    table: Array,
    race: int,
) -> int:
    """Run the jobs, and return the number of passes that they took.

    `y` and `shift` hold the problem's own series in every lane, unless the batch has others.
    In a `race`, all stop once a job has converged at a point better than any other's.
    """
    scalars, vectors = search.scalars, search.vectors
    weights = data.shock_weights[: data.shock_weights.size if at.presample == CURRENT else 0]
    waiting, passes, record = 0, 0, math.inf
    for lane in range(LANES):
        sums[_COLUMN, lane] = -1.0
    while True:
        running, rival = 0, math.inf
        for lane in range(LANES):
            while scalars[lane, REQUEST] < 0:
                if scalars[lane, JOB] >= 0:
                    finish(search, lane, table)
                    scalars[lane, JOB] = -1.0
                    if scalars[lane, REQUEST] == CONVERGED:
                        record = min(record, scalars[lane, LEVEL])
                if waiting == jobs.shape[0]:
                    break
                column, presample = jobs[waiting, 0], 0.0
                sums[_COLUMN, lane] = column
                for t in range(data.shocks.size):
                    shock = factor * batch[3][t, column] if batch[3].size else data.shocks[t]
                    presample += data.shock_weights[t] * shock * shock
                sums[_PRESAMPLE, lane] = presample
                begin(advance, search, lane, waiting, jobs, table)
                waiting += 1
            if scalars[lane, REQUEST] >= 0:
                running, rival = running + 1, min(rival, scalars[lane, LEVEL])
                for i in range(at.size):
                    sums[_place(at, i), lane] = vectors[lane, TRIAL, i]
                sums[_EXACT, lane] = scalars[lane, REQUEST] == HESSIAN
        if not running:
            return passes
        if race and record < rival + 1e-7:
            for lane in range(LANES):
                scalars[lane, REQUEST] = OUTRUN
            continue
        _load(y, batch[0], factor, sums[_COLUMN])
        _load(shift, batch[1], factor, sums[_COLUMN])
        call_pass(fused, (y, shift, weights, sums))
        passes += running
        for lane in range(LANES):
            sums[_COLUMN, lane] = -1.0
            if scalars[lane, REQUEST] < 0:
                continue
            for i in range(at.size):
                row = _place(at, i)
                vectors[lane, TRIAL_GRADIENT, i] = 0.5 * sums[_GRADIENT + row, lane]
                for j in range(i + 1):
                    entry = 0.5 * sums[_CURVATURE + row * (row + 1) // 2 + _place(at, j), lane]
                    search.trial_matrices[lane, i, j] = search.trial_matrices[lane, j, i] = entry
            logs = math.log(sums[_MANTISSA, lane]) + _LOG_2 * sums[_EXPONENT, lane]
            value = 0.5 * (logs + sums[_SQUARES, lane] + _LOG_2PI * data.weights.size)
            call_advance(advance, (search, lane, np.float64(value)))
