"""A plan of replicates for any model, and the two ways to go through it: run and replay.

A run keeps only the draws and the seed. Whatever else is wanted of the replicates later is
computed by drawing their samples again, chunk by chunk, so that memory does not grow with their
number. Their estimates are read off the draws, since a second search might end on another peak.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.resampling import replicates
from garchinf.resampling.replicates import Mask, Run
from garchinf.resampling.runner import Seed, chunk_size, entropy

#: Steps, as shares of a refit's distance from the estimate. The second serves on a jagged loss.
_STEPS = 1e-3, 1e-5
#: The slope of the loss per such distance that counts as 0. On another sample it is 1 or more.
_FLAT = 0.01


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
    #: Whether the draws come from a file, and so perhaps from another solver.
    loaded = False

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

    def recall(self, generator: np.random.Generator, draws: Array) -> Chunk:
        """Draw the samples again that gave these draws; a row of NaN marks one that failed.

        This repeats the refits, so a plan whose refits search must invert `draws` instead.
        """
        return self.replicate(generator, len(draws))

    def stretched(self, params: Array, factor: Array | float) -> Array:
        """Return the points at `factor` times their distance from the estimate."""
        return self.centre + factor * (params - self.centre)

    def loss(self, chunk: Chunk, params: Array) -> Array:
        """Return what each refit has minimised, at a point near it, like a negative log-likelihood.

        It is infinite outside the parameter space. A plan that repeats its refits needs none.
        """
        return np.zeros(len(params))

    def at_minimum(self, chunk: Chunk) -> Mask:
        """Whether each refit's score is 0 towards the estimate and away from it, or points back.

        One-sided differences stand for the score, since they also hold on bounds, kinks and cusps.
        """
        flat, found = _FLAT * max(self.spread**2, 0.01), np.zeros(len(chunk.ok), dtype=bool)
        with np.errstate(all="ignore"):
            here = self.loss(chunk, chunk.params)
            for step in _STEPS:
                if not found[chunk.ok].all():
                    near = [self.stretched(chunk.params, 1 + way * step) for way in (-1, 1)]
                    lower = [self.loss(chunk, point) < here - flat * step for point in near]
                    found |= np.isfinite(here) & ~np.any(lower, axis=0)
        return found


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
    size, seed = chunk_size(plan.nobs), entropy(rng)
    return replicates.collect(_draw, plan, reps, size, rng=seed, n_jobs=n_jobs, progress=progress)


def _draw(plan: Plan, generator: np.random.Generator, count: int) -> Array:
    chunk = plan.replicate(generator, count)
    draws = plan.draws(chunk)
    return np.where((chunk.ok & np.isfinite(draws).all(axis=1))[:, None], draws, np.nan)


class Reading(NamedTuple):
    """``read(plan, chunk, extra)`` returns arrays with a row per replicate, failed ones too.

    It runs on the workers, so it is a module's function.
    """

    read: Callable[[Any, Chunk, Any], tuple[Array, ...]]
    extra: Any = None


def replay(plan: Plan, run: Run, reading: Reading, **options: Any) -> Iterator[tuple[Array, ...]]:
    """Yield what is read from each chunk of a run, in rows that line up with ``run.draws``."""
    return replicates.replay(_read, (plan, reading), run, chunk_size(plan.nobs), **options)


def _read(job: tuple[Plan, Reading], generator: np.random.Generator, draws: Array) -> Any:
    plan, (read, extra) = job
    return read(plan, plan.recall(generator, draws), extra)
