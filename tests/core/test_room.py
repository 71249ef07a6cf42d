"""Models that the package does not ship, but for which the engine must have room."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import garchinf as gi
from garchinf.engine import log
from garchinf.engine.machine import Kernel
from garchinf.filtering import kernels
from garchinf.filtering.loop import Form, Loop
from garchinf.specification.parts import MA, SHOCKS, Param
from garchinf.specification.variances import FAMILIES
from garchinf.specification.variances.base import LogFamily


class Component(FAMILIES["garch"]):
    name, further = "component", ("level",)
    rho, phi = Param(0.0, 1.0, start=0.98), Param(0.0, 1.0, start=0.02)

    def step(self, past):
        level = self.omega + self.rho * past.level + self.phi * (past.resid**2 - past.variance)
        passing = self.alpha * (past.resid**2 - past.level)
        return level + passing + self.beta * (past.variance - past.level), level


class ScoreDriven(LogFamily):
    name = title = "gas"
    alpha = Param(over=SHOCKS)

    def step(self, past):
        score = -1 - past.innovation * past.slope
        return self.omega + self.alpha * score + self.beta * past.log_variance

    @staticmethod
    def start(weight, tilt):
        return {"alpha": weight}


def component(theta, y):
    omega, alpha, beta, rho, phi = theta
    h = q = square = np.mean(y**2)
    for e in y:
        level = omega + rho * q + phi * (square - h)
        h, q, square = level + alpha * (square - q) + beta * (h - q), level, e * e
        yield h, stats.norm.logpdf(e, scale=h**0.5)


def score_driven(theta, y):
    omega, alpha, beta, nu = theta
    state, score = math.log(np.mean(y**2)), -1.0
    for e in y:
        h = math.exp(state := omega + alpha * score + beta * state)
        score = (nu + 1) * e * e / (h * (nu - 2) + e * e) - 1
        yield h, stats.t.logpdf(e, nu, scale=(h * (nu - 2) / nu) ** 0.5)


def assert_derivatives(function, theta, value, gradient, hessian):
    assert value == pytest.approx(function(theta), rel=1e-12)
    assert_allclose(gradient, approx_fprime(theta, function, 1e-6, centered=True), 1e-5, 1e-6)
    assert_allclose(hessian, approx_hess3(theta, function, 3e-5), 1e-3, 1e-3)


@pytest.mark.parametrize(
    ("family", "dist", "plain", "theta"),
    [
        (Component, "normal", component, [0.03, 0.1, 0.6, 0.97, 0.03]),
        (ScoreDriven, "t", score_driven, [0.0, 0.08, 0.95, 7.0]),
    ],
)
def test_a_second_state_and_a_step_that_reads_the_density(
    g, family, dist, plain, theta, monkeypatch
):
    monkeypatch.setitem(FAMILIES, family.name, family)
    y, theta = g.to_numpy()[:120], np.array(theta)
    model = gi.GARCH(y, family=family.name, dist=dist, trend="n")
    found = model.loglike(theta), model.score(theta), model.hessian(theta)
    assert_derivatives(lambda at: sum(term for _, term in plain(at, y)), theta, *found)

    res = gi.GARCH(g, family=family.name, dist=dist, trend="n").filter(theta)
    paths = res.simulate(4, paths=20_000, rng=0)
    onward = [h for h, _ in plain(theta, np.r_[g, paths.y[0]])]
    assert_allclose(paths.variance[0], onward[-4:], rtol=1e-9)
    assert_allclose(res.forecast(4)["variance"], paths.variance.mean(axis=1), rtol=0.01)
    assert res.model.fit().llf > res.llf


def run(model, theta, loop_class, term=lambda loop, now: 0, **more):
    """Compose a kernel around a changed loop, in the general form; return its derivatives."""
    size = theta.size

    def compose(code):
        loop = loop_class(code, Form(model._spec.equations, ()), 0, 2)
        queues, total = loop.presample(), loop.jets.queue()
        for now in loop.filter(queues):
            total.add(loop.loglike(now) + term(loop, now))
        places = [(), *((i,) for i in range(size)), *np.ndindex(size, size)]
        for row, place in enumerate(places):
            code.store("found", row, total.entry(*place))

    found = np.empty(1 + size + size**2)
    tables = {"theta": theta, "found": found, "jobs": 1}
    Kernel(compose, 1).bind(model._problem.likelihood.arguments() | tables | more)()
    return found[0], found[1 : 1 + size], found[1 + size :].reshape(size, size)


def parameter(loop, position):
    return loop.jets.parameter(loop.code.load("theta", position), position)


def test_a_long_filter_is_a_table_of_weights_with_their_derivatives(g):
    """ARCH(1000) whose alphas are those of a fractional difference, times a scale."""

    class Fractional(Loop):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            scale, d, lags = parameter(self, 1), parameter(self, 2), self.integer(f"count.{SHOCKS}")
            self.weights = self.jets.queue(lags)
            self.weights.add(scale * d)
            for i in self.code.loop(lags - 1):
                k = self.code.shared("numbers", i + 1)
                self.weights.add(self.weights.read(i) * (k - d) / (k + 1), i + 1)

        def coefficients(self, over, entry):
            if over != SHOCKS:
                return super().coefficients(over, entry)
            return {self.model.symbols["alpha"]: self.weights.read(entry)}

    def plain(theta):
        (omega, scale, d), k = theta, np.arange(1.0, 1000)
        weights = scale * d * np.cumprod(np.r_[1.0, (k - d) / (k + 1)])
        h = omega + np.convolve(np.r_[np.full(1000, np.mean(y**2)), y**2], weights, "valid")[:-1]
        return stats.norm.logpdf(y, scale=h**0.5).sum()

    y, theta = g.to_numpy()[:200], np.array([0.2, 0.9, 0.4])
    lags = {
        f"count.{SHOCKS}": 1000,
        f"reach.{SHOCKS}": 1000,
        f"entries.{SHOCKS}": np.arange(1, 1001),
    }
    model = gi.GARCH(y, order=(2, 0), trend="n")
    assert_derivatives(
        plain, theta, *run(model, theta, Fractional, numbers=np.arange(1000.0), **lags)
    )


def test_a_list_of_lags_with_a_product_and_a_second_observed_series(g):
    """MA lags 1, 12 and 13 with a product at the last, and a measure of the log variance."""

    class Seasonal(Loop):
        def coefficients(self, over, entry):
            if over != MA:
                return super().coefficients(over, entry)
            return {self.model.symbols["ma"]: self.products.read(entry)}

        def presample(self):
            self.products, first, second = (
                self.jets.queue(3),
                parameter(self, 0),
                parameter(self, 1),
            )
            for entry, value in enumerate((first, second, first * second)):
                self.products.add(value, entry)
            return super().presample()

    def measure(loop, now):
        gap = log(loop.code.shared("realized", now.t)) - parameter(loop, 5) * now.log_variance
        return -0.5 * gap**2

    def plain(theta):
        ma = np.r_[theta[0], np.zeros(10), theta[1], theta[0] * theta[1]]
        res = gi.GARCH(y, arma=(0, 13), trend="n").filter([*ma, *theta[2:5]])
        gaps = np.log(realized) - theta[5] * np.log(res.conditional_variance)
        return res.llf - 0.5 * (gaps**2).sum()

    y, realized = g.to_numpy()[:400], np.linspace(0.5, 2.0, 400)
    theta, model = np.array([0.3, -0.4, 0.1, 0.1, 0.8, 0.9]), gi.GARCH(y, arma=(0, 2), trend="n")
    sizes = {f"count.{MA}": 3, f"reach.{MA}": 13, f"entries.{MA}": np.array([1, 12, 13]), "size": 6}
    assert_derivatives(
        plain, theta, *run(model, theta, Seasonal, measure, realized=realized, **sizes)
    )
    assert not kernels.is_small(model._spec.parameters)
