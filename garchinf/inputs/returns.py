"""Returns from prices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from garchinf import checks
from garchinf.calls import public
from garchinf.inputs import cells, columns


@public
def log_returns(prices: Any, percent: bool = True) -> pd.Series | pd.DataFrame:
    """Turn prices into logarithmic returns.

    Parameters
    ----------
    prices : Series, DataFrame or array_like
        Positive prices, one column per asset. Rows that run newest first are reversed, and a
        column of dates becomes the index of a frame that has only row numbers.
    percent : bool, default True
        Whether to multiply the returns by 100.

    Returns
    -------
    Series or DataFrame
        Oldest first, without the first row and without dates that have no price. The return
        after a missing price spans the gap, so no move is lost. In a frame, a column is NaN
        on a date that only the others have a price for.

    Examples
    --------
    >>> log_returns([100.0, 101.0, None, 99.0])
    1    0.995033
    3   -2.000067
    dtype: float64
    """
    scale = 100.0 if checks.flag("percent", percent) else 1.0
    frame = columns.read_frame(prices, "prices", quiet=True)[0]
    index, keys = frame.index, frame.columns
    texts = [key for key, x in frame.items() if x.dtype.kind in "OU" and not cells.holds_figures(x)]
    if 0 < len(texts) < len(keys):
        raise ValueError(f"{texts[0]!r} holds text, not prices. {_choose(keys, texts)}")
    values, names, _ = columns.read_block(frame, "prices")
    if (wrong := values <= 0).any():
        row, column = np.argwhere(wrong)[0]
        value, others = values[row, column], list(keys[wrong.any(axis=0)])
        advice = [
            f"If it is no price, as a volume is not, leave it out. {_choose(keys, others)}"
            * (len(others) < len(keys)),
            "A price that truly reaches 0 or less has no logarithm: take changes, with diff().",
            f"If {value:g} marks a missing price, replace it by NaN.",
            "If these are returns already, use them as they are.",
        ]
        raise ValueError(
            f"{names[column]!r} is {value:g} at {cells.place(index, row)}, but a price must be "
            f"positive. {' '.join(filter(None, advice))}"
        )
    returns = np.full(values.shape, np.nan)
    for column, series in enumerate(values.T):
        known = np.flatnonzero(~np.isnan(series))
        returns[known[1:], column] = scale * np.diff(np.log(series[known]))
    kept = np.flatnonzero(~np.isnan(returns).all(axis=1))
    if not kept.size:
        raise ValueError("A return needs two prices, and no column of prices has that many.")
    # A slice keeps the frequency of the index.
    rows = slice(kept[0], kept[-1] + 1) if kept[-1] - kept[0] < kept.size else kept
    frame = pd.DataFrame(returns[rows], index[rows], keys)
    if len(columns.shape_of(prices)) == 2:
        return frame
    return frame.iloc[:, 0].rename(getattr(prices, "name", None) if names != ("prices",) else None)


def _choose(keys: pd.Index, unfit: list[Any]) -> str:
    rest = [key for key in keys if key not in unfit]
    closing = [key for key in rest if "close" in str(key).lower()]
    return f"Choose the columns of prices, as in prices[{(closing or rest)[:2]!r}]."
