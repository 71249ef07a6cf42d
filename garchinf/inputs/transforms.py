"""Stand-ins for patsy's transforms, which cope with missing values and keep to the limits."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from garchinf import checks


def check_levels(values: Any) -> None:
    """Refuse a column with more categories than a model may have parameters."""
    if isinstance(values, pd.Series | np.ndarray) and values.ndim == 1:
        column = pd.Series(values)
        levels = column.cat.categories.size if column.dtype == "category" else column.nunique()
        if levels > checks.MAX_PARAMETERS:
            raise ValueError(
                f"{column.name or 'A term'!r} has {levels:,} categories, above the limit of "
                f"{checks.MAX_PARAMETERS} parameters."
            )


def _categories(data: Any, *arguments: Any, **options: Any) -> Any:
    """Stand in for patsy's ``C``, whose table of contrasts grows with the square of the levels."""
    check_levels(data)
    return patsy.builtins.C(data, *arguments, **options)


def _skipping_gaps(original: Any) -> Any:
    """Wrap a transform such as ``center``, in which one NaN would spoil every row."""

    class Transform:
        def __init__(self) -> None:
            self._inner = original.__patsy_stateful_transform__()

        def memorize_chunk(self, x: Any, *arguments: Any, **options: Any) -> None:
            self._inner.memorize_chunk(_complete(x)[0], *arguments, **options)

        def memorize_finish(self) -> None:
            self._inner.memorize_finish()

        def transform(self, x: Any, *arguments: Any, **options: Any) -> Any:
            rows, known = _complete(x)
            found = self._inner.transform(rows, *arguments, **options)
            if known.all():
                return found
            values = np.full((known.size, *found.shape[1:]), np.nan)
            values[known] = found
            labelled = isinstance(x, pd.Series) and values.ndim == 1
            return pd.Series(values, x.index) if labelled else values

    return patsy.stateful_transform(Transform)


def _complete(x: Any) -> tuple[Any, Any]:
    known = ~np.asarray(pd.isna(x)).reshape(len(x), -1).any(axis=1)
    return x if known.all() else x[known], known


STAND_INS = {
    "C": _categories,
    **{
        name: _skipping_gaps(getattr(patsy.builtins, name))
        for name in ("center", "standardize", "scale", "bs", "cr", "cc")
    },
}
