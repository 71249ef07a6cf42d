"""Seeded work in chunks, on threads or on whatever backend joblib is set to.

The chunks and their seeds depend on the job alone, so the numbers never depend on the workers.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from numbers import Integral
from time import perf_counter
from typing import Any, TypeVar

import joblib
import numpy as np

from garchinf import checks

T = TypeVar("T")
Seed = int | np.random.Generator | None

_BAR_DELAY = 1.5
# Seconds of work that pay for starting threads; seconds per task on threads, and elsewhere.
_WORTH_THREADS, _THREAD_TASK, _REMOTE_TASK = 0.02, 0.03, 0.5
_worker = threading.local()


def generator(rng: Seed) -> np.random.Generator:
    """Return the generator that an ``rng`` argument stands for."""
    if rng is None or isinstance(rng, np.random.Generator):
        return np.random.default_rng(rng)
    if isinstance(rng, bool) or not isinstance(rng, Integral) or rng < 0:
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy.random.Generator; "
            f"got {checks.shown(rng)}."
        )
    return np.random.default_rng(rng)


def entropy(rng: Seed) -> int:
    """Draw one seed. Given as `rng` to `run_chunks`, it replays the same chunks every time."""
    return int(generator(rng).integers(2**63))


def chunk_size(nobs: int) -> int:
    """Return how many replicates of this length make a chunk: few enough to stay in the cache."""
    # An odd multiple of the eight lanes: rows a power of two apart would share cache sets.
    return 8 * (min(14_000 // nobs, 15) | 1) if nobs <= 2_000_000 else 1


def run_chunks(
    work: Callable[[Any, np.random.Generator, int], T],
    payload: Any,
    total: int,
    size: int,
    *,
    rng: Seed,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "replicates",
) -> Iterator[T]:
    """Yield ``work(payload, generator, count)``, in order, for `total` items in chunks of `size`.

    `work` must be a module's function, and `payload` must pickle, to reach other processes.
    """
    job = (work, payload, entropy(rng), total, size)
    return _run(_seeded, job, -(-total // size), total, size, n_jobs, progress, label)


def run_tasks(
    work: Callable[[Any, Any], T],
    payload: Any,
    tasks: Sequence[Any],
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "fits",
    total: int | None = None,
    size: int | None = None,
) -> Iterator[T]:
    """Yield ``work(payload, task)`` for each task, in order. A task adds `size` to the bar."""
    total = len(tasks) if total is None else total
    size = size or -(-total // max(len(tasks), 1))
    return _run(work, payload, tasks, total, size, n_jobs, progress, label)


def chunk_generator(seed: int, chunk: int) -> np.random.Generator:
    """Return the generator of a chunk, given the `entropy` of the run's ``rng``."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(chunk,))))


def _seeded(job: tuple[Any, ...], chunk: int) -> Any:
    work, payload, seed, total, size = job
    return work(payload, chunk_generator(seed, chunk), min(size, total - chunk * size))


def _run(
    work: Callable[[Any, Any], T],
    payload: Any,
    tasks: Sequence[Any] | int,
    total: int,
    size: int,
    n_jobs: int | None,
    progress: bool | None,
    label: str,
) -> Iterator[T]:
    if n_jobs is not None and checks.count("n_jobs", n_jobs, -(2**16)) == 0:
        raise ValueError("n_jobs must be None, a number of workers, or -1 for all cores; got 0.")
    if progress is not None:
        checks.flag("progress", progress)
    tasks = range(tasks) if isinstance(tasks, int) else tasks
    nested = getattr(_worker, "busy", False)
    began, bar, done = perf_counter(), None, 0
    results = _serial(work, payload, tasks) if nested else _spread(work, payload, tasks, n_jobs)
    try:
        with closing(results):
            for result in results:
                step = min(size, total - done)
                done += step
                if bar is not None:
                    bar.update(step)
                elif progress or (
                    progress is None
                    and not nested
                    and done < total
                    and perf_counter() - began > _BAR_DELAY
                ):
                    bar = _bar(total, done, label)
                yield result
    finally:
        if bar is not None:
            bar.close()


def _bar(total: int, done: int, label: str) -> Any:
    # The text bar also works in Jupyter, where tqdm.auto warns unless ipywidgets is installed.
    from tqdm import tqdm

    return tqdm(total=total, initial=done, desc=label, unit="", leave=False)


def _perform(group: tuple[Any, ...]) -> list[Any]:
    """Run some tasks. They come in one tuple, since Dask loses bare arrays with their worker."""
    work, payload, tasks = group
    was_busy, _worker.busy = getattr(_worker, "busy", False), True
    try:
        return [work(payload, task) for task in tasks]
    finally:
        _worker.busy = was_busy


def _serial(work: Any, payload: Any, tasks: Sequence[Any]) -> Any:
    for task in tasks:
        yield _perform((work, payload, [task]))[0]


def _spread(work: Any, payload: Any, tasks: Sequence[Any], n_jobs: int | None) -> Any:
    """Time the first tasks here, then group the rest so that scheduling costs little."""
    workers, backend = _workers(n_jobs) if len(tasks) > 1 and n_jobs != 1 else (1, None)
    threads = getattr(backend, "supports_sharedmem", backend is None)
    # joblib would run the work of a cluster with one thread here, on its client.
    client = getattr(backend, "client", None) if workers == 1 else None
    done, cost = 0, np.inf
    while done < len(tasks):
        left = len(tasks) - done
        # The first task may have paid for compiling, so a dear one is not believed at once.
        measured = done > 1 or (done and cost < _THREAD_TASK)
        if (workers > 1 or client) and measured and (not threads or cost * left > _WORTH_THREADS):
            break
        began = perf_counter()
        result = _perform((work, payload, [tasks[done]]))[0]
        cost = min(cost, perf_counter() - began)
        done += 1
        yield result
    else:
        return
    longest = int((_THREAD_TASK if threads else _REMOTE_TASK) / max(cost, 1e-6))
    groups = ((work, payload, tasks[part]) for part in _parts(done, len(tasks), longest, workers))
    if threads:  # joblib's own poll for results, which costs a fifth of a job of half a second
        finished = _on_pool(ThreadPoolExecutor(workers, "garchinf"), groups, workers)
    elif client:
        finished = _on_pool(client.get_executor(pure=False), groups, workers)
    else:
        finished = _on_backend(backend, groups, workers)
    with closing(finished):
        for group in finished:
            yield from group


def _parts(first: int, end: int, longest: int, workers: int) -> Iterator[slice]:
    """Cut a range into parts that shrink towards its end, so that all workers finish together."""
    while first < end:
        length = max(1, min(longest, (end - first) // (2 * workers)))
        yield slice(first, first + length)
        first += length


def _on_pool(pool: Executor, groups: Iterator[tuple[Any, ...]], workers: int) -> Any:
    pending: deque[Future[Any]] = deque()
    try:
        pending.extend(pool.submit(_perform, group) for group in islice(groups, 4 * workers))
        while pending:
            yield pending.popleft().result()
            pending.extend(pool.submit(_perform, group) for group in islice(groups, 1))
    finally:
        for future in pending:
            future.cancel()
        pool.shutdown(wait=False)


def _on_backend(backend: Any, groups: Iterator[tuple[Any, ...]], workers: int) -> Any:
    jobs = map(joblib.delayed(_perform), groups)
    if backend.supports_return_generator:
        yield from joblib.Parallel(workers, batch_size=1, return_as="generator")(jobs)
        return
    # This backend returns lists, so it gets a few groups at a time to keep memory flat.
    with joblib.Parallel(workers, batch_size=1) as pool:
        while some := list(islice(jobs, 4 * workers)):
            yield from pool(some)


def _workers(n_jobs: int | None) -> tuple[int, Any]:
    """Return the number of workers and joblib's backend; threads, unless the user chose."""
    active = joblib.parallel.get_active_backend
    backend, configured = active()
    # A preference given here would override the user's, which joblib shows nowhere else.
    if getattr(joblib.parallel._backend, "config", {}).get("prefer") != "processes":
        backend = active(prefer="threads")[0]
    wanted = n_jobs if n_jobs is not None else configured if configured is not None else -1
    return backend.effective_n_jobs(wanted), backend
