"""The linear L1 solver against linear programming."""

import numpy as np
import pytest
from scipy.optimize import linprog

from garchinf.regression.least_absolute import regress_absolute


def least_loss(z, y, w):
    """The optimum of the dual programme, which equals the least loss."""
    return -linprog(-y, A_eq=z, b_eq=np.zeros(len(z)), bounds=np.column_stack([-w, w])).fun


def draw(kind, rng, shape):
    if kind == "ties":
        return rng.integers(-2, 3, shape).astype(float)
    if kind == "zeros":
        return rng.standard_normal(shape) * (rng.random(shape) < 0.4)
    return rng.standard_t(1.5, shape)


@pytest.mark.parametrize("kind", ["heavy", "ties", "zeros"])
@pytest.mark.parametrize(("nobs", "shared", "lags"), [(30, 1, 0), (60, 0, 1), (400, 3, 4)])
def test_reaches_the_optimum_of_the_linear_programme(kind, nobs, shared, lags):
    rng = np.random.default_rng(0)
    y, x = draw(kind, rng, (nobs + lags, 12)), draw(kind, rng, (shared, nobs))
    x[:1] = 1.0
    weights = np.hstack([rng.exponential(size=(nobs, 6)), rng.poisson(1.0, (nobs, 6))])
    found = regress_absolute(y, x, lags, np.zeros(shared + lags), weights)
    for series, w, b in zip(y.T, weights.T, found, strict=True):
        z = np.vstack([x, *(series[lags - i : -i] for i in range(1, lags + 1))])
        loss = w @ np.abs(series[lags:] - b @ z)
        assert loss == pytest.approx(least_loss(z, series[lags:], w), rel=1e-9)


def test_neither_the_start_nor_the_units_matter():
    rng = np.random.default_rng(1)
    x, y = rng.standard_normal((3, 200)), rng.standard_normal((200, 1))
    units = np.array([1e-8, 1.0, 1e8])
    near = regress_absolute(y, x, 0, np.zeros(3))
    far = regress_absolute(y * 1e-6, x * units[:, None], 0, 1e-4 / units)
    np.testing.assert_allclose(far * units * 1e6, near, rtol=1e-10)


def test_an_exact_fit_is_kept():
    x = np.vstack([np.ones(50), np.arange(50.0)])
    y = (np.array([2.0, 3.0]) @ x)[:, None]
    for start in ([2.0, 3.0], [0.0, 0.0]):
        np.testing.assert_allclose(regress_absolute(y, x, 0, np.array(start)), [[2, 3]])


def test_weights_that_remove_a_regressor_give_nan():
    rng = np.random.default_rng(2)
    x = np.vstack([np.ones(40), np.arange(40) == 7])
    weights = np.ones((40, 2))
    weights[7, 1] = 0.0
    found = regress_absolute(rng.standard_normal((40, 1)), x, 0, np.zeros(2), weights)
    assert np.isfinite(found[0]).all()
    assert np.isnan(found[1]).all()
