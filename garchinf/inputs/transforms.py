"""Stand-ins for patsy's transforms, which cope with missing values and keep to the limits."""

from __future__ import annotations

import inspect
import math
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from garchinf import checks


def check_levels(values: Any) -> None:
    """Refuse a column with more categories than a model may have parameters."""
    if pd.api.types.is_list_like(values) and np.ndim(values) == 1:
        column = pd.Series(values)
        levels = column.cat.categories.size if column.dtype == "category" else column.nunique()
        if levels > checks.MAX_PARAMETERS:
            raise ValueError(
                f"{column.name or 'A term'!r} has {levels:,} categories, above the limit of "
                f"{checks.MAX_PARAMETERS} parameters."
            )


def check_columns(count: int) -> None:
    """Refuse terms with more columns than a model may have parameters."""
    checks.count("The number of parameters", max(count, 0), 0, checks.MAX_PARAMETERS)


def _categories(data: Any, contrast: Any = None, levels: Any = None) -> Any:
    """Stand in for patsy's ``C``, whose table of contrasts grows with the square of the levels."""
    check_levels(data if levels is None else levels)
    return patsy.builtins.C(data, contrast, levels)


def _check_spline(original: Any, *arguments: Any, **options: Any) -> None:
    """Refuse a basis that is too wide, before it is made; other transforms have no such option."""
    signature = inspect.signature(original.__patsy_stateful_transform__.memorize_chunk)
    given = {**dict(zip(list(signature.parameters)[2:], arguments, strict=False)), **options}
    for size in (given.get("df"), given.get("degree"), np.size(given.get("knots", ()))):
        if isinstance(size, Integral):
            check_columns(int(size))


class _Tensor(patsy.builtins.te.__patsy_stateful_transform__):  # type: ignore[name-defined]
    """Stands in for patsy's ``te``, whose width is the product of those of its bases."""

    def memorize_chunk(self, *bases: Any, **options: Any) -> None:
        check_columns(math.prod(math.prod(np.shape(basis)[1:]) for basis in bases))
        super().memorize_chunk(*bases, **options)


def _skipping_gaps(original: Any) -> Any:
    """Wrap a transform such as ``center``, in which one NaN would spoil every row."""

    class Transform:
        def __init__(self) -> None:
            self._inner = original.__patsy_stateful_transform__()

        def memorize_chunk(self, x: Any, *arguments: Any, **options: Any) -> None:
            _check_spline(original, *arguments, **options)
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
    "te": patsy.stateful_transform(_Tensor),
    **{
        name: _skipping_gaps(getattr(patsy.builtins, name))
        for name in ("center", "standardize", "scale", "bs", "cr", "cc")
    },
}
