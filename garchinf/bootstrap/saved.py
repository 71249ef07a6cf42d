"""Outcomes that come from a file. The draws are as saved, and whatever is made again is checked.

The release or the machine that opens a file may turn a seed into other replicates than the one
that wrote it, and may have another version of a user's function, or none.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from garchinf.bootstrap.distribution import Outcome, Transformed
from garchinf.bootstrap.plan import Chunk, Plan, Reading
from garchinf.engine.jit import Array
from garchinf.exceptions import InferenceWarning, warn
from garchinf.lazy import lazy
from garchinf.resampling.replicates import Mask
from garchinf.storage.foreign import Foreign

#: A refit is the saved one if it lies within this share of the draws' spread from it.
_CLOSE = 1e-3
#: A search may have stopped short on a few samples; other samples would fit hardly any draw.
_MOST_CHANGED = 0.1


class SavedOutcome(Outcome):
    """An outcome whose saved draws must be the estimates on the samples that its seed gives."""

    def replay(
        self, read: Callable[[Any, Chunk, Any], tuple[Array, ...]], extra: Any = None
    ) -> Iterator[tuple[Array, ...]]:
        """Make the replicates again, and raise if they are not those that were saved."""
        first = changed = 0
        total = len(self.draws)
        spread = np.subtract(*np.percentile(self.draws, [95, 5], axis=0)) if total else 0.0
        for draws, at_minimum, *tables in super().replay(_with_checks, Reading(read, extra)):
            saved = self.draws[first : first + len(draws)]
            close = np.abs(draws - saved) <= _CLOSE * spread + 1e-8 * np.abs(saved)
            fits = np.logical_and(close[:, ~self.unidentified].all(axis=1), at_minimum)
            changed += int((~fits).sum())
            first += len(draws)
            if changed > _MOST_CHANGED * total:
                raise ValueError(
                    "This needs the replicates themselves, but the saved seed no longer gives "
                    "those behind the saved draws, as can happen under another release of garchinf "
                    "or numpy, or with weights from a distribution of your own. The draws, errors "
                    "and percentile, basic and symmetric intervals are as saved. For the rest, "
                    "run bootstrap() again."
                )
            yield tuple(tables)
        if changed:
            warn(
                f"{changed:,} of {total:,} replicates came out otherwise than when they were "
                "saved, so this may differ a little from what the original gave.",
                InferenceWarning,
            )


def _with_checks(plan: Plan, chunk: Chunk, reading: Reading) -> tuple[Any, ...]:
    checks = plan.draws(chunk).copy(), plan.at_minimum(chunk)
    return *checks, *reading.read(plan, chunk, reading.extra)


class SavedFunction:
    """A function of the parameters, by its saved values. Its code serves at other points only."""

    def __init__(
        self, steps: list[Foreign], results: Any, centre: Array, defined: Mask, draws: Array
    ) -> None:
        self.steps, self._results = steps, results
        self.centre, self.defined, self.draws = centre, defined, draws

    def __call__(self, theta: Array) -> Array:
        """Return the value at some parameters."""
        known = self._known.get(theta.tobytes())
        return self._code(theta) if known is None else known

    @lazy
    def _known(self) -> dict[bytes, Array]:
        base = self._results._outcome
        values = np.full((len(self.defined), self.centre.size), np.nan)
        values[self.defined] = self.draws
        known = {theta.tobytes(): row for theta, row in zip(base.draws, values, strict=True)}
        return {**known, base.centre.tobytes(): self.centre}

    @lazy
    def _code(self) -> Callable[[Array], Array]:
        results, reason = self._results, "it no longer gives the saved draws"
        try:
            functions = [step.find() for step in self.steps]
        except LookupError as error:
            reason = str(error)
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InferenceWarning)  # given when they were made
                for function in functions:
                    results = results.transform(function)
            draws = results._outcome.draws
            if draws.shape == self.draws.shape and np.allclose(draws, self.draws, 1e-9, 0.0):
                return results._outcome.function
        raise ValueError(
            f"This needs the function that was given to transform() before saving, but {reason}. "
            "The draws and their percentile, basic and symmetric intervals are as saved. For the "
            "rest, save the results from before transform(), and transform them after loading."
        )


class SavedTransformed(Transformed):
    """A transformed outcome, made without a call of the function."""

    def __init__(self, base: Outcome, function: SavedFunction) -> None:
        Outcome.__init__(self, base.plan, base.run, base.n_jobs, base.progress)
        self.base, self.function = base, function
        self.centre, self.defined, self.draws = function.centre, function.defined, function.draws


def steps_of(function: Any) -> list[Any]:
    """Return the user's functions that make up a transform, in the order of their use."""
    if isinstance(function, SavedFunction):
        return list(function.steps)
    return [*([] if function.inner is None else steps_of(function.inner)), function.func]
