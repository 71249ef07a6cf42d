"""A plan of replicates for any model, and the two ways to go through it: run and replay.

A run keeps only the draws and the seed. Whatever else is wanted of the replicates later is
computed by making them again, chunk by chunk, so that memory does not grow with their number.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.resampling.runner import Seed, chunk_size, entropy, run_chunks

Mask = NDArray[np.bool_]


class Request(NamedTuple):
    """A bootstrap by name, with every default filled in."""

    method: str
    design: str | None
    options: dict[str, Any]


class Chunk(NamedTuple):
    """Some replicates: their estimates, one in each row, and the data that gave them."""

    params: Array  #: as refitted, before any rescaling
    ok: Mask
    sample: Any = None  #: whatever the plan needs to find each replicate's own errors


class Run(NamedTuple):
    """All that is kept of the replicates."""

    seed: int
    draws: Array  #: of the replicates that did not fail
    failed: NDArray[np.intp]  #: the numbers of those that did

    @property
    def reps(self) -> int:
        """The number of replicates that were made."""
        return len(self.draws) + len(self.failed)

    @property
    def kept(self) -> Mask:
        """Whether each replicate has a row in `draws`."""
        kept = np.ones(self.reps, dtype=bool)
        kept[self.failed] = False
        return kept


class Plan(ABC):
    """How to make the replicates of one estimate. It must pickle, to reach other processes.

    Attributes
    ----------
    request : Request
        What was asked for.
    centre : ndarray
        The estimate.
    nobs : int
        The length of a replicate, which sets the size of a chunk.
    truth : ndarray
        What the refits estimate. It is `centre` unless the scheme distorts a parameter.
    spread : float
        How many times wider a refit varies than its own standard error says.
    interval : str
        The default method of ``conf_int``.
    unidentified : sequence of int
        Positions of the parameters that get neither an error nor an interval.
    """

    spread = 1.0
    interval = "percentile"
    #: Cautions for the summary that do not make the scheme invalid.
    remarks: tuple[str, ...] = ()
    unidentified: tuple[int, ...] = ()

    def __init__(self, request: Request, centre: Array, nobs: int) -> None:
        self.request, self.centre, self.truth, self.nobs = request, centre, centre, nobs

    @abstractmethod
    def replicate(self, generator: np.random.Generator, count: int) -> Chunk:
        """Draw `count` samples, and estimate on each."""

    @abstractmethod
    def covariance(self) -> Array:
        """Return the covariance of the estimate that studentizes it."""

    @abstractmethod
    def covariances(self, chunk: Chunk) -> Array:
        """Return that covariance for each replicate, stacked; NaN where there is none."""

    @abstractmethod
    def objections(self) -> list[str]:
        """Return, in sentences, what speaks against this scheme on these data."""

    def draws(self, chunk: Chunk) -> Array:
        """Rescale the estimates, so that they vary about `centre` as it does about the truth."""
        if self.spread == 1.0:
            return chunk.params
        return self.centre + (chunk.params - self.centre) / self.spread


def standard_errors(covariances: Array) -> Array:
    """Return the roots of the diagonals; NaN where a variance is negative."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))


def execute(
    plan: Plan, reps: int, rng: Seed, n_jobs: int | None = None, progress: bool | None = None
) -> Run:
    """Make `reps` replicates. One that fails is counted, and not drawn again."""
    reps = checks.replicates(reps)
    checks.simulated(reps, plan.centre.size)
    seed = entropy(rng)
    draws, kept = np.empty((reps, plan.centre.size)), np.empty(reps, dtype=bool)
    made = filled = 0
    chunks: Any = run_chunks(
        _draw, plan, reps, chunk_size(plan.nobs), rng=seed, n_jobs=n_jobs, progress=progress
    )
    with closing(chunks):
        for rows, ok in chunks:
            draws[filled : filled + len(rows)], kept[made : made + ok.size] = rows, ok
            made, filled = made + ok.size, filled + len(rows)
    return Run(seed, draws[:filled], np.flatnonzero(~kept))


def _draw(plan: Plan, generator: np.random.Generator, count: int) -> tuple[Array, Mask]:
    chunk = plan.replicate(generator, count)
    draws = plan.draws(chunk)
    ok = chunk.ok & np.isfinite(draws).all(axis=1)
    return draws[ok], ok


def replay(
    plan: Plan,
    run: Run,
    read: Callable[[Any, Chunk, Any], tuple[Array, ...]],
    extra: Any = None,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "replicates",
) -> Iterator[tuple[Array, ...]]:
    """Make the replicates of a run again, and yield ``read(plan, chunk, extra)`` for each chunk.

    `read` runs on the workers, so it is a module's function. It sees failed replicates too, and
    returns arrays with a row per replicate. Their rows are dropped here, so that what is yielded
    lines up with ``run.draws``.
    """
    kept, first, size = run.kept, 0, chunk_size(plan.nobs)
    chunks: Any = run_chunks(
        _read,
        (plan, read, extra),
        run.reps,
        size,
        rng=run.seed,
        n_jobs=n_jobs,
        progress=progress,
        label=label,
    )
    with closing(chunks):
        for tables in chunks:
            yield tuple(table[kept[first : first + size]] for table in tables)
            first += size


def _read(job: tuple[Any, ...], generator: np.random.Generator, count: int) -> Any:
    plan, read, extra = job
    return read(plan, plan.replicate(generator, count), extra)
