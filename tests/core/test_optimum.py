"""On real exchange rates, no other optimiser finds a better point under our likelihood."""

import warnings
from itertools import product

import numpy as np
import pytest
from arch import arch_model
from scipy import optimize

import garchinf as gi

CURRENCIES = ["USD", "JPY", "GBP", "CHF"]
ARCH_VOLATILITY = {
    "garch": {},
    "gjr": {"o": 1},
    "tgarch": {"o": 1, "power": 1.0},
    "egarch": {"vol": "EGARCH", "o": 1},
    "aparch": {"vol": "APARCH", "o": 1},
}


def arch_point(y, family="garch", dist="normal", order=(1, 1), lags=0):
    options = {"mean": "AR", "lags": lags, "p": order[0], "q": order[1], "dist": dist}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = arch_model(y.to_numpy(), rescale=False, **options, **ARCH_VOLATILITY[family])
        point = model.fit(disp="off", show_warning=False).params.to_numpy().copy()
    if family == "tgarch":
        point[3] += point[2]
    return point


def best_by_scipy(model, start):
    names = model.param_names
    limits = {"omega": (1e-8, None), "alpha": (0, None), "beta": (0, 1), "ma": (-0.9999, 0.9999)}
    bounds = [limits.get(name.split(".")[0], (None, None)) for name in names]
    beta = np.array([name.startswith("beta") for name in names])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = optimize.minimize(
            lambda x: min(-model.loglike(x) / len(model.endog), 1e6),
            start,
            jac=lambda x: -np.nan_to_num(np.asarray(model.score(x))) / len(model.endog),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": lambda x: 1 - 1e-8 - x @ beta},
            options={"ftol": 1e-14, "maxiter": 300},
        )
    return model.loglike(found.x)


@pytest.mark.parametrize("arma", [(0, 0), (1, 1)])
@pytest.mark.parametrize("order", [(1, 1), (2, 2), (5, 0)])
@pytest.mark.parametrize("currency", CURRENCIES)
def test_garch_is_optimal_in_any_unit(returns, currency, order, arma):
    y = returns[currency]
    model = gi.GARCH(y, order=order, arma=arma)
    res = model.fit()
    assert res.converged
    theirs = arch_point(y, order=order, lags=arma[0])
    theirs = np.insert(theirs, 2, 0.0) if arma[1] else theirs
    assert model.loglike(theirs) < res.llf + 1e-6
    starts = [res.params.to_numpy(), theirs]
    if arma[1]:
        starts += [np.concatenate([[0, root, -root], theirs[3:]]) for root in (-0.9, 0.5, 0.95)]
    for start in starts:
        assert best_by_scipy(model, start) < res.llf + 1e-6

    powers = np.array([{"const": 1, "omega": 2}.get(name, 0) for name in model.param_names])
    for unit in (1e-6, 1e-2, 1e6):
        other = gi.GARCH(unit * y, order=order, arma=arma).fit()
        np.testing.assert_allclose(other.params / unit**powers, res.params, rtol=1e-6, atol=1e-8)
        np.testing.assert_allclose(other.bse / unit**powers, res.bse, rtol=1e-4)
        assert other.at_boundary == res.at_boundary


@pytest.mark.parametrize("currency", CURRENCIES)
@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_larger_models_fit_no_worse_and_arch_finds_nothing_better(returns, currency):
    y, llf = returns[currency], {}
    families = ["garch", "igarch", "gjr", "tgarch", "egarch", "aparch", "agarch", "qgarch"]
    dists = ["normal", "t", "skewt", "ged"]
    for family, dist in product(families, dists):
        model = gi.GARCH(y, family=family, dist=dist)
        res = model.fit()
        assert res.converged, (family, dist)
        llf[family, dist] = res.llf
        if family in ARCH_VOLATILITY:
            assert not model.loglike(arch_point(y, family, dist)) > res.llf + 1e-5, (family, dist)

    inside = [("igarch", "garch"), ("garch", "gjr"), ("gjr", "aparch"), ("tgarch", "aparch")]
    inside += [("garch", "agarch"), ("agarch", "qgarch"), ("qgarch", "agarch")]
    for (small, large), dist in product(inside, dists):
        assert llf[small, dist] < llf[large, dist] + 1e-5, (small, large, dist)
    for family, (small, large) in product(families, [("normal", "ged"), ("t", "skewt")]):
        assert llf[family, small] < llf[family, large] + 1e-5, (family, small, large)


@pytest.mark.parametrize("currency", CURRENCIES)
def test_more_lags_fit_no_worse(returns, currency):
    orders = [(1, 0), (2, 0), (1, 1), (1, 2), (2, 1), (2, 2)]
    llf = {order: gi.GARCH(returns[currency], order=order).fit().llf for order in orders}
    for small, large in product(orders, orders):
        if small[0] <= large[0] and small[1] <= large[1]:
            assert llf[small] < llf[large] + 1e-6
