"""Backtests of a VaR."""

from math import log

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import garchinf as gi


def test_by_hand():
    # 4 violations in 20 days; of 19 transitions, 12 are 0-0, 3 are 0-1, 3 are 1-0 and 1 is 1-1.
    hits = np.isin(np.arange(20), [3, 4, 10, 15])
    var = -1 - np.random.default_rng(0).uniform(size=20)
    table = gi.backtest_var(np.where(hits, -3.0, 0.0), var, 0.1)
    kupiec = 2 * (4 * log(0.2 / 0.1) + 16 * log(0.8 / 0.9))
    chain = 12 * log(12 / 15) + 3 * log(3 / 15) + 3 * log(3 / 4) + log(1 / 4)
    independence = 2 * (chain - 15 * log(15 / 19) - 4 * log(4 / 19))
    design = np.column_stack([np.ones(16), var[4:], *(hits[4 - k : -k] for k in range(1, 5))])
    dynamic = (sm.OLS(hits[4:] - 0.1, design).fit().fittedvalues ** 2).sum() / 0.09
    values = [kupiec, independence, kupiec + independence, dynamic]
    rows = ["kupiec", "independence", "conditional_coverage", "dynamic_quantile"]
    wanted = pd.DataFrame(
        {"statistic": values, "pvalue": stats.chi2.sf(values, [1, 1, 2, 6])}, rows
    )
    pd.testing.assert_frame_equal(table, wanted, rtol=1e-10)
    for unit in (1e-8, 1e8):
        scaled = gi.backtest_var(np.where(hits, -3.0, 0.0) * unit, var * unit, 0.1)
        pd.testing.assert_frame_equal(scaled, table, rtol=1e-10)


def test_no_violations_and_nothing_but_violations():
    table = gi.backtest_var(np.zeros(250), -0.3, 0.01)
    kupiec, dynamic = -500 * log(0.99), 246 * 0.01 / 0.99
    np.testing.assert_allclose(table["statistic"], [kupiec, 0, kupiec, dynamic], atol=1e-10)
    np.testing.assert_allclose(table["pvalue"], stats.chi2.sf(table["statistic"], [1, 1, 2, 1]))
    table = gi.backtest_var(np.full(250, -1.0), -0.3, 0.01)
    assert table["pvalue"].round(9).tolist() == [0, 1, 0, 0]


def test_simulated_pvalues_are_exact():
    table = gi.backtest_var(np.zeros(250), -0.3, 0.01, reps=19_999, rng=0)
    # No violations, or 7 and more, give a likelihood ratio at least this large.
    exact = stats.binom.pmf(0, 250, 0.01) + stats.binom.sf(6, 250, 0.01)
    assert table.loc["kupiec", "pvalue"] == pytest.approx(exact, abs=0.007)
    assert table.loc["independence", "pvalue"] == 1
    assert table.equals(gi.backtest_var(np.zeros(250), -0.3, 0.01, reps=19_999, rng=0, n_jobs=2))


@pytest.mark.parametrize(
    ("days", "level", "options"), [(5000, 0.05, {}), (500, 0.02, {"reps": 39, "rng": None})]
)
def test_size(days, level, options):
    rng, rejections = np.random.default_rng(0), 0
    options = {name: value or rng for name, value in options.items()}
    for _ in range(800):
        sd = rng.uniform(1, 2, days)
        table = gi.backtest_var(rng.normal(0, sd), stats.norm.ppf(level) * sd, level, **options)
        rejections += table["pvalue"] <= 0.05
    assert (rejections / 800).between(0.025, 0.075).all()


def test_power_against_a_var_that_ignores_the_variance():
    y = gi.GARCHProcess(0.05, 0.2, 0.75).simulate(4000, rng=0)["y"]
    pvalues = gi.backtest_var(y, y.quantile(0.05), 0.05)["pvalue"]
    assert pvalues["kupiec"] > 0.9 and (pvalues.iloc[1:] < 0.01).all()


def test_bad_input(g):
    var = pd.Series(-2.0, g.index)
    for arguments, options, message in [
        ((g, var[1:], 0.01), {}, "lengths must be equal"),
        ((g, var.shift(1, "D"), 0.01), {}, "another index"),
        ((g, var.mask(g > 2), 0.01), {}, "missing"),
        ((g, pd.concat([var, var], axis=1), 0.01), {}, "one series"),
        ((g, var, 1), {}, "level"),
        ((g[:5], var[:5], 0.01), {}, "at least 6 days"),
        ((g, var, 0.01), {"rng": 0}, "no effect"),
    ]:
        with pytest.raises(ValueError, match=message):
            gi.backtest_var(*arguments, **options)
    assert gi.backtest_var(g, var.shift(), 0.01).equals(gi.backtest_var(g[1:], var[1:], 0.01))
    for limit, level in ((2.0, 0.01), (-2.0, 0.99)):
        with pytest.warns(gi.DataWarning, match="a loss is negative"):
            gi.backtest_var(g, limit, level)


def test_errors_use_the_names_of_the_arguments(g):
    var = pd.Series(-2.0, g.index)
    for actual, limits, message in [
        (g, var[100:], r"var\.align\(actual"),
        (g[100:], var, r"actual\.align\(var"),
        (g, var.shift(1, "D"), r"actual\.align\(var"),
        (pd.concat([g, g], axis=1), var, "actual must be one series"),
        (np.zeros((9, 2, 2)), -2.0, "actual has 3 dimensions"),
        (g.mask(g > 2).to_numpy(), var, "'actual' is missing"),
        ("JPY", -2.0, "actual must be a series"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message) as caught:
            gi.backtest_var(actual, limits, 0.01)
        assert "endog" not in str(caught.value)
