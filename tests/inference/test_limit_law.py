"""`limit_draws` against the simulated estimator, and the projection against scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import garchinf as gi
from garchinf.inference.limit import onto_cone


@pytest.mark.parametrize(
    ("process", "order", "zeros"),
    [
        (gi.GARCHProcess(0.1, 0.2, 0.7), (2, 1), ["alpha.L2"]),
        (gi.GARCHProcess(1, 0.3, innovations=stats.t(12)), (3, 0), ["alpha.L2", "alpha.L3"]),
    ],
)
def test_draws_follow_the_law_of_the_estimator(process, order, zeros):
    rng, estimates, draws = np.random.default_rng(0), [], []
    for _ in range(1000):
        res = gi.GARCH(process.simulate(8000, rng=rng)["y"], order=order, trend="n").fit()
        estimates.append(res.params)
        if res.at_boundary == zeros and len(draws) < 100:
            draws.append(res.limit_draws(200, rng))
    errors, draws = pd.DataFrame(estimates), pd.concat(draws)
    errors -= process.params.reindex(errors.columns, fill_value=0.0)

    assert (draws[zeros] >= 0).all().all()
    np.testing.assert_allclose((draws[zeros] == 0).mean(), (errors[zeros] == 0).mean(), atol=0.05)
    for name in errors:
        assert stats.ks_2samp(draws[name], errors[name]).statistic < 0.075
    np.testing.assert_allclose(draws.std(), errors.std(), rtol=0.12)
    np.testing.assert_allclose(draws.corr(), errors.corr(), atol=0.1)


def test_inside_the_bounds_the_law_is_normal(g):
    res = gi.GARCH(g).fit_constrained({"const": 0})
    draws = res.limit_draws(100_000, rng=0)
    assert list(draws.columns) == list(res.params.index)
    np.testing.assert_allclose(draws.cov(), res.cov_params(), rtol=0.03)
    assert (draws.mean().abs() <= 0.02 * res.bse).all()


def test_draws_respect_a_tie_and_a_joint_bound():
    y = np.random.default_rng(0).standard_normal(2000) * np.linspace(1, 10, 2000)
    tied = gi.GARCH(y, family="igarch").fit().limit_draws(1000, rng=0)
    np.testing.assert_allclose(tied["alpha.L1"], -tied["beta.L1"], atol=1e-9)
    res = gi.GARCH(y, enforce_stationarity=True).fit()
    persistence = res.limit_draws(4000, rng=0)[["alpha.L1", "beta.L1"]].sum(axis=1)
    assert persistence.max() < 1e-12
    assert np.mean(persistence > -1e-12) == pytest.approx(0.5, abs=0.03)


def test_an_unidentified_parameter_has_no_law():
    y = np.random.default_rng(0).standard_normal(600) * np.tile([0.5, 1.5], 300)
    with pytest.warns(gi.InferenceWarning, match="beta.L1"):
        draws = gi.GARCH(y).fit().limit_draws(100, rng=0)
    assert draws["beta.L1"].isna().all()
    assert draws["alpha.L1"].min() == 0


@pytest.mark.parametrize("count", [1, 3])
def test_the_projection_is_the_nearest_point_of_the_cone(count):
    rng = np.random.default_rng(count)
    root, walls, points = (rng.standard_normal((rows, 4)) for rows in (4, count, 20))
    metric = root @ root.T + np.eye(4)
    for point, found in zip(points, onto_cone(points, np.linalg.inv(metric), walls), strict=True):
        best = optimize.minimize(
            lambda t, point=point: (t - point) @ metric @ (t - point),
            np.zeros(4),
            method="SLSQP",
            constraints={"type": "ineq", "fun": lambda t: -walls @ t},
            tol=1e-12,
        )
        np.testing.assert_allclose(found, best.x, atol=1e-4)
