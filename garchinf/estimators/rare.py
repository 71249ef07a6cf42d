"""Regressors that few rows carry, such as the dummy of an event.

The fit absorbs the errors of those rows, so a sandwich, which reads the variance off them, finds
almost none. Their standard errors come from what the model expects there, unless what is left of
those errors shows more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from garchinf.engine.jit import Array

#: Up to this many rows are few. Beyond, the plain sandwich is near its level.
FEW = 30


class Rare(NamedTuple):
    """Combinations of the regressors that are 0 in all but some rare rows."""

    directions: Array  #: one in each column, with a row per regressor
    leverage: Array  #: of each row: one over the size of its group if it is rare, and else 0

    @property
    def positions(self) -> list[int]:
        """The regressors that take part."""
        return [int(i) for i in np.flatnonzero(self.directions.any(axis=1))]

    @property
    def restored(self) -> Array:
        """The factor that makes each squared residual unbiased; a row on its own has none left."""
        return np.where(self.leverage < 0.75, 1 / (1 - np.minimum(self.leverage, 0.75)), 1.0)

    def basis(self, size: int) -> Array:
        """Return the directions among `size` parameters, of which the regressors come first."""
        return np.pad(self.directions, ((0, size - len(self.directions)), (0, 0)))

    def excess(self, expected: Array, found: Array) -> Array:
        """Return what raises the expected variance of the scores to that found, where that is more.

        Only the rare directions count. Either matrix may be a stack.
        """
        basis = self.basis(expected.shape[-1])
        values, vectors = np.linalg.eigh(np.nan_to_num(basis.T @ expected @ basis))
        usable = values > 1e-14 * values[..., -1:]
        basis = basis @ (vectors / np.sqrt(np.where(usable, values, np.inf))[..., None, :])
        ratios, vectors = np.linalg.eigh(np.nan_to_num(basis.swapaxes(-1, -2) @ found @ basis))
        pulls = expected @ basis @ vectors * np.sqrt(np.maximum(ratios - 1, 0))[..., None, :]
        return np.asarray(pulls @ pulls.swapaxes(-1, -2))


def find_rare(x: Array) -> Rare | None:
    """Look at a table with a regressor in each row, in which the rare group may be the baseline."""
    if len(x) < 2 and (x == 1).all():
        return None
    marks = x != np.quantile(x, 0.5, axis=1, keepdims=True, method="lower")
    grouped = 2 * marks.sum(axis=1) <= x.shape[1]
    if not marks[grouped].any():
        return None
    groups = np.vstack([np.ones(x.shape[1]), marks[grouped]])
    spread = np.linalg.pinv(groups @ groups.T, 1e-12, hermitian=True)
    leverage = np.einsum("it,it->t", groups, spread @ groups)
    leverage[leverage * FEW < 1 - 1e-9] = 0.0
    if not leverage.any():
        return None
    sizes = np.abs(x[grouped]).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1.0
    common = x[grouped][:, leverage == 0] / sizes
    values, vectors = np.linalg.eigh(common @ common.T)
    vectors = vectors[:, values <= 1e-13 * values[-1]]
    directions = np.zeros((len(x), vectors.shape[1]))
    directions[grouped] = np.where(np.abs(vectors) > 1e-8, vectors, 0.0) / sizes
    return Rare(directions, leverage) if directions.size else None
