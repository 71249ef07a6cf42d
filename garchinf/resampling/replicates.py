"""The loop over replicates, and the rule for those that fail.

A replicate is reduced to a row of numbers, and has failed if one of them is NaN. It is then counted
and left out, never drawn again. The loop does not see the samples, so they may have any shape.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchinf.engine.jit import Array
from garchinf.resampling import runner

Mask = NDArray[np.bool_]

_MOST_FAILED = 0.05


def too_many(failed: int, reps: int) -> bool:
    """Whether so many replicates have failed that the rest count as a selection."""
    return failed > _MOST_FAILED * reps


class Run(NamedTuple):
    """All that is kept of the replicates."""

    seed: runner.Seed  #: only an integer can be replayed
    draws: Array  #: of the replicates that did not fail
    failed: NDArray[np.intp]  #: the numbers of those that did

    @property
    def reps(self) -> int:
        """The number of replicates that were made."""
        return len(self.draws) + len(self.failed)

    @property
    def selective(self) -> bool:
        """Whether too many have failed for the rest to stand for all."""
        return too_many(len(self.failed), self.reps)


def collect(
    work: Callable[[Any, np.random.Generator, int], Array],
    payload: Any,
    reps: int,
    size: int,
    *,
    rng: runner.Seed,
    **options: Any,
) -> Run:
    """Gather the rows ``work(payload, generator, count)`` of `reps` replicates, `size` at a time.

    `options` are those of `runner.run_chunks`.
    """
    draws, kept = np.empty(0), np.empty(reps, dtype=bool)
    made = filled = 0
    chunks: Any = runner.run_chunks(work, payload, reps, size, rng=rng, **options)
    with closing(chunks):
        for rows in chunks:
            if not made:
                draws = np.empty((reps, *rows.shape[1:]))
            ok = ~np.isnan(rows).any(axis=tuple(range(1, rows.ndim)))
            draws[filled : filled + ok.sum()], kept[made : made + len(rows)] = rows[ok], ok
            made, filled = made + len(rows), filled + int(ok.sum())
    return Run(rng, draws[:filled], np.flatnonzero(~kept))


class _Recorded(NamedTuple):
    """What a run has kept of one chunk."""

    number: int
    kept: Mask
    draws: Array


def replay(
    work: Callable[[Any, np.random.Generator, Array], tuple[Array, ...]],
    payload: Any,
    run: Run,
    size: int,
    **options: Any,
) -> Iterator[tuple[Array, ...]]:
    """Yield ``work(payload, generator, rows)`` for each chunk of a run, with its first generator.

    `rows` are those that `collect` got, with NaN for a replicate that failed. `work` returns arrays
    with as many rows, of which those that line up with ``run.draws`` are yielded.
    """
    kept, chunks, first = np.ones(run.reps, dtype=bool), [], 0
    kept[run.failed] = False
    for number, start in enumerate(range(0, run.reps, size)):
        ok = kept[start : start + size]
        chunks.append(_Recorded(number, ok, run.draws[first : first + ok.sum()]))
        first += int(ok.sum())
    job = work, payload, runner.entropy(run.seed)
    return runner.run_tasks(
        _again, job, chunks, total=run.reps, size=size, label="replicates", **options
    )


def _again(job: tuple[Any, Any, int], chunk: _Recorded) -> tuple[Array, ...]:
    work, payload, seed = job
    rows = np.full((len(chunk.kept), *chunk.draws.shape[1:]), np.nan)
    rows[chunk.kept] = chunk.draws
    tables = work(payload, runner.chunk_generator(seed, chunk.number), rows)
    return tuple(table[chunk.kept] for table in tables)
