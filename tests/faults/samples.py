"""The series that the tests of faulty inputs share."""

import io
from functools import cache

import pandas as pd

import garchinf as gi


@cache
def _rates():
    return gi.datasets.load_ecb_rates()


def rates(first="2002", last="2007"):
    return _rates().loc[first:last].copy()


def yen():
    return gi.log_returns(rates())["JPY"]


def garch(n=1000, seed=0, params=(0.05, 0.1, 0.85), **options):
    y = gi.GARCHProcess(*params, **options).simulate(n, rng=seed)["y"]
    return y.set_axis(pd.bdate_range("2010-01-04", periods=n))


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def reloaded(thing):
    file = io.BytesIO()
    thing.save(file)
    return gi.load(io.BytesIO(file.getvalue()))


def said(thing):
    """Return a printout on one line."""
    return " ".join(str(thing).split())
