"""Properties of a process against formulas and published values."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parts import density
from pytest import approx
from scipy import integrate, optimize, special, stats

import garchinf as gi
from garchinf import GARCHProcess
from garchinf.processes.innovations import Innovations
from garchinf.processes.stationarity import is_strictly_stationary
from garchinf.specification.spec import Spec

SKEWED = density("skewt", 12.0, -0.4).frozen()
MOMENTS = ("persistence", "half_life", "unconditional_variance", "kurtosis")


def test_reference_values():
    assert GARCHProcess(1, 1).lyapunov_exponent == approx(-np.euler_gamma - math.log(2), abs=1e-12)
    process = GARCHProcess(0.05, 0.1, 0.85)
    assert process.lyapunov_exponent == approx(-0.060358, abs=5e-7)
    assert process.tail_index == approx(9.0718, abs=5e-5)
    assert process.kurtosis - 3 == approx(6 * 0.1**2 / (1 - 2 * 0.1**2 - 0.95**2))
    assert GARCHProcess(1, 0.2, 0.82833).lyapunov_exponent == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("innovations", "kappa"),
    [(None, 3), (stats.t(8, 5, 2), 4.5), (stats.uniform(), 1.8), ([0, 0, 0, 7.0], 7 / 3)],
)
def test_garch_11_in_closed_form(innovations, kappa):
    omega, alpha, beta = 0.3, 0.12, 0.8
    process = GARCHProcess(omega, alpha, beta, innovations=innovations)
    pi, rho = alpha + beta, kappa * alpha**2 + 2 * alpha * beta + beta**2
    square = omega**2 * (1 + pi) / ((1 - rho) * (1 - pi))
    first = alpha * (1 - alpha * beta - beta**2) / (1 - 2 * alpha * beta - beta**2)
    assert process.persistence == approx(pi)
    assert process.half_life == approx(math.log(0.5) / math.log(pi))
    assert process.unconditional_variance == approx(omega / (1 - pi))
    assert process.kurtosis == approx(kappa * (1 - pi**2) / (1 - rho))
    long_run = (kappa - 1) * square * ((1 - beta) / (1 - pi)) ** 2
    assert process.long_run_variance_of_squares == approx(long_run)
    assert_allclose(process.acf_of_squares(5), [1, *(first * pi ** np.arange(5))])
    arma = process.arma_representation()
    assert_allclose([*arma.arcoefs, *arma.macoefs], [pi, -beta])
    assert_allclose(
        process.news_impact([-2, 0]), omega + beta * omega / (1 - pi) + alpha * np.r_[4, 0]
    )


@pytest.mark.parametrize("alpha", [0.01, 0.3, 1.0, 3.0])
def test_tail_index_of_arch_1(alpha):
    def log_moment(m):
        return m * math.log(2 * alpha) + special.gammaln(m + 0.5) - 0.5 * math.log(math.pi)

    assert GARCHProcess(1, alpha).tail_index == approx(2 * optimize.brentq(log_moment, 1e-3, 1e3))


@pytest.mark.parametrize("law", [stats.t(3), stats.laplace(), stats.chi2(3), SKEWED])
def test_exponent_and_tail_index_solve_their_equations(law):
    process = GARCHProcess(1, 0.05, 0.8, gamma=0.15, family="gjr", innovations=law)

    def mean(function):
        def integrand(x):
            z = (x - law_mean) / law_sd
            return function(0.8 + (0.05 + 0.15 * (z < 0)) * z**2) * law.pdf(x)

        low, high = law.support()
        return sum(
            integrate.quad(integrand, *ends)[0] for ends in ((low, law_mean), (law_mean, high))
        )

    law_mean, law_sd = law.mean(), law.std()
    assert process.persistence == approx(mean(lambda a: a))
    assert process.lyapunov_exponent == approx(mean(np.log))
    assert mean(lambda a: a ** (process.tail_index / 2)) == approx(1, abs=1e-6)
    assert process.has_moment(0.999 * process.tail_index)
    assert not process.has_moment(1.001 * process.tail_index)


@pytest.mark.parametrize(
    ("law", "index"),
    [
        (stats.t(2.01), 2.01),
        (stats.t(4.05), 4.05),
        (stats.t(500), 500),
        (stats.pareto(5), 5),
        (stats.nct(6, 1), 6),
        (stats.lognorm(0.5), math.inf),
        (stats.chi2(1), math.inf),
        (stats.triang(0.2), math.inf),
        (stats.poisson(3), math.inf),
        (stats.rv_discrete(values=([-1, 0, 2.5], [0.3, 0.5, 0.2])), math.inf),
        (stats.rv_histogram(([1, 5, 2], [0, 1, 2, 3]), density=True), math.inf),
    ],
)
def test_constant_variance_has_the_moments_of_its_innovations(law, index):
    process = GARCHProcess(2.0, innovations=law)
    assert process.unconditional_variance == 2.0
    assert process.tail_index == approx(index)
    assert process.kurtosis == approx(float(law.stats(moments="k")) + 3, rel=1e-4)


def test_heavy_innovations_cap_the_tail_index():
    process = GARCHProcess(1, 0.001, 0.5, innovations=stats.t(4))
    assert 3.99 < process.tail_index <= 4
    assert process.kurtosis == process.long_run_variance_of_squares == math.inf
    with pytest.raises(ValueError, match="no fourth moment"):
        process.acf_of_squares(3)


@pytest.mark.parametrize("lags", [(0.1, 0.85), ([0.05, 0.05], 0.7)])
def test_bounded_innovations_can_leave_every_moment(lags):
    assert GARCHProcess(1, *lags, innovations=[-1, 1]).tail_index == math.inf


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.1, 0.9), (0.3, 0.7), ([0.1, 0.2], [0.3, 0.4]), ([1e-5, 1e-5], 1 - 2e-5)]
)
@pytest.mark.parametrize("family", ["garch", "igarch"])
def test_integrated_process(alpha, beta, family):
    process = GARCHProcess(1, alpha, beta, family=family)
    assert process.persistence == 1 and process.tail_index == 2
    assert process.half_life == process.unconditional_variance == process.kurtosis == math.inf
    assert process.is_strictly_stationary and not process.is_covariance_stationary
    assert process.has_moment(1) and not process.has_moment(2)
    assert np.isfinite(process.news_impact([0, 1])).all()


def test_explosive_process():
    process = GARCHProcess(1, 0.2, 0.85)
    assert process.lyapunov_exponent > 0 and process.tail_index == 0
    assert not process.is_strictly_stationary and not process.has_moment(0.1)


def test_a_unit_root_in_the_mean_is_not_stationary():
    process = GARCHProcess(0.05, 0.1, 0.85, ar=[0.5, 0.5])
    assert not process.is_strictly_stationary and not process.is_covariance_stationary
    assert process.unconditional_variance == approx(1)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [
        ([0.1, 0], [0.85, 0, 0]),
        ([0.1, 1e-9], [0.85, 1e-9]),
        ([0.1, 0.04], [0.45, 0.34]),  # both polynomials times 1 + 0.4 L
    ],
)
def test_higher_orders_reduce_to_garch_11(alpha, beta):
    small = GARCHProcess(0.05, 0.1, 0.85, innovations=stats.t(9))
    large = GARCHProcess(0.05 * (1 + alpha[1] / 0.1), alpha, beta, innovations=stats.t(9))
    for name in (*MOMENTS[1:], "long_run_variance_of_squares"):
        assert getattr(large, name) == approx(getattr(small, name))
    assert_allclose(large.acf_of_squares(8), small.acf_of_squares(8), rtol=1e-6)
    assert large.lyapunov_exponent == approx(small.lyapunov_exponent, abs=1e-4)
    assert large.tail_index == approx(small.tail_index, rel=2e-3)


def test_second_lags_alone_interleave_two_series():
    one, two = GARCHProcess(1, 0.1, 0.85), GARCHProcess(1, [0, 0.1], [0, 0.85])
    assert two.lyapunov_exponent == approx(one.lyapunov_exponent / 2)
    assert two.half_life == approx(2 * one.half_life)
    assert (two.tail_index, two.kurtosis) == approx((one.tail_index, one.kurtosis))


@pytest.mark.parametrize(("law", "kappa"), [(None, 3), (stats.t(5), 9)])
def test_arch_2_loses_its_fourth_moment_where_theory_says(law, kappa):
    second = 0.2
    first = math.sqrt((1 - second) * (1 - kappa * second**2) / (kappa * (1 + second)))
    assert GARCHProcess(1, [first, second], innovations=law).tail_index == approx(4, rel=2e-3)
    assert GARCHProcess(1, [first - 1e-6, second], innovations=law).has_moment(4)
    assert not GARCHProcess(1, [first + 1e-6, second], innovations=law).has_moment(4)


def test_whole_and_fractional_moments_agree_with_the_tail_index():
    process = GARCHProcess(1, [0.05, 0.1], [0.1, 0.7])
    for order in (1, 3, 5.5, 6, 7, 8, 9, 10, 30):
        assert process.has_moment(order) == (order < process.tail_index)


@pytest.mark.parametrize("law", [None, SKEWED])
def test_equal_models_have_equal_properties(law):
    def build(omega, alpha, **options):
        return GARCHProcess(omega, alpha, 0.8, innovations=law, **options)

    pairs = [
        (
            build(0.1, 0.08, gamma=0.25, delta=2, family="aparch"),
            build(0.1, 0.045, gamma=0.08, family="gjr"),
        ),
        (
            build(0.1, 0.08, gamma=0.25, delta=1, family="aparch"),
            build(0.1, 0.06, alpha_neg=0.1, family="tgarch"),
        ),
        (
            build(0.1, 0.1, gamma=-0.5, family="agarch"),
            build(0.125, 0.1, gamma=-0.1, family="qgarch"),
        ),
    ]
    for one, other in pairs:
        for name in (*MOMENTS, "lyapunov_exponent", "tail_index"):
            assert getattr(one, name) == approx(getattr(other, name))
        assert_allclose(one.news_impact([-2, 0, 1]), other.news_impact([-2, 0, 1]))


@pytest.mark.parametrize("alpha", [[0.1], [0.04, 0.06]])
def test_simulated_moments_are_near_exact_ones(alpha):
    exact, simulated = (
        GARCHProcess(0.05, alpha, 0.85, gamma=[0.3] * len(alpha), delta=delta, family="aparch")
        for delta in (1, 1 + 1e-9)
    )
    assert simulated.unconditional_variance == approx(exact.unconditional_variance, rel=5e-4)
    assert simulated.kurtosis == approx(exact.kurtosis, rel=3e-3)


def test_a_rough_simulated_moment_is_flagged():
    process = GARCHProcess(0.05, [0.16, 0.24, 0.16], gamma=[0.3] * 3, delta=1.99, family="aparch")
    with pytest.warns(gi.InferenceWarning, match="simulation is rough"):
        assert process.kurtosis > 3


@pytest.mark.parametrize(("size", "beta"), [(1, 0.0), (1, -0.6), (1, 0.95), (0.1, 0.9995)])
def test_egarch_moments_in_closed_form(size, beta):
    omega, alpha, gamma = 0.001, 0.2 * size, -0.1 * size

    def moment(m):
        weights = m * beta ** np.arange(100_000)
        sides = (
            np.exp(x**2 / 2) * special.ndtr(x)
            for x in np.outer([alpha + gamma, alpha - gamma], weights)
        )
        return math.exp(
            m * (omega - alpha * math.sqrt(2 / math.pi)) / (1 - beta) + np.log(sum(sides)).sum()
        )

    process = GARCHProcess(omega, alpha, beta, gamma=gamma, family="egarch")
    assert process.unconditional_variance == approx(moment(1), rel=1e-5)
    assert process.kurtosis == approx(3 * moment(2) / moment(1) ** 2, rel=1e-5)
    assert process.persistence == beta and process.tail_index == math.inf


def test_egarch_moments_need_exponential_tails():
    def build(law):
        return GARCHProcess(0, 0.3, 0.9, gamma=-0.2, family="egarch", innovations=law)

    heavy = build(stats.t(30))
    assert heavy.is_strictly_stationary and not heavy.is_covariance_stationary
    assert heavy.unconditional_variance == math.inf and heavy.tail_index == 0
    assert build(stats.laplace()).tail_index == approx(2 * math.sqrt(2) / 0.5)
    assert build(stats.gennorm(0.95)).tail_index == 0
    assert build(stats.gennorm(1.05)).tail_index == math.inf


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": [0.05, 0.1], "beta": [0.3, 0.2, 0.2]},
        {"alpha": [0.02, 0.03], "gamma": [0.1, 0.05], "beta": 0.7, "family": "gjr"},
        {"alpha": 0.1, "gamma": -0.5, "beta": [0.4, 0.3], "family": "agarch"},
    ],
)
def test_arma_form_and_long_run_variance_match_the_autocorrelations(options):
    process = GARCHProcess(0.1, **options)
    acf = process.acf_of_squares(1000)
    assert_allclose(process.arma_representation().acf(11), acf[:11], rtol=1e-7)
    variance = (process.kurtosis - 1) * process.unconditional_variance**2
    assert process.long_run_variance_of_squares == approx(variance * (2 * acf.sum() - 1))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("family", ["garch", "gjr", "tgarch", "egarch", "agarch", "qgarch"])
def test_properties_in_any_unit(family, unit):
    spec = Spec(family, constant=False)
    theta = np.array([0.1, 0.1, 0.8] if family == "garch" else [0.1, 0.1, 0.05, 0.8])
    one, other = (GARCHProcess._from_spec(spec, spec.units.rescale(theta, c)) for c in (1.0, unit))
    assert other.unconditional_variance / unit**2 == approx(one.unconditional_variance)
    assert (other.kurtosis, other.tail_index) == approx((one.kurtosis, one.tail_index))
    assert_allclose(other.simulate(50, rng=1)["y"] / unit, one.simulate(50, rng=1)["y"])


def test_what_a_family_lacks_is_an_error():
    threshold = GARCHProcess(0.1, 0.05, 0.8, alpha_neg=0.1, family="tgarch")
    exponential = GARCHProcess(0.0, 0.1, 0.9, family="egarch")
    for call in (
        lambda: threshold.acf_of_squares(3),
        lambda: threshold.long_run_variance_of_squares,
        threshold.arma_representation,
        threshold.diffusion_limit,
        lambda: exponential.long_run_variance_of_squares,
        exponential.arma_representation,
    ):
        with pytest.raises(ValueError, match=r"[TE]GARCH\(1, 1\)"):
            call()


@pytest.mark.parametrize(
    ("spec", "theta", "stationary"),
    [
        (Spec(), [0, 1, 0.2, 0.82], True),
        (Spec(), [0, 1, 0.2, 0.84], False),
        (Spec(arma=(1, 0)), [0, 1.0, 1, 0.1, 0.8], False),
        (Spec(order=(2, 2)), [0, 1, 0.2, 0.08, 0.42, 0.328], True),
        (Spec(order=(2, 2)), [0, 1, 0.2, 0.08, 0.44, 0.336], False),
        (Spec("gjr", "t", n_exog=1), [0, 3, 1, 0, 0.4, 0.83, 5], True),
        (Spec("tgarch"), [0, 1, 0.3, 0.3, 0.8], False),
        (Spec("egarch", order=(1, 2)), [0, 1, 3, 0, 1.5, -0.6], True),
        (Spec("egarch"), [0, 1, 0.1, 0, -1], False),
        (Spec(order=(0, 0)), [0, 1], True),
    ],
)
def test_strict_stationarity_from_residuals(spec, theta, stationary):
    eta = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    assert is_strictly_stationary(spec, np.array(theta, dtype=float), eta) is stationary


def test_a_run_of_gains_can_wipe_out_the_past():
    process = GARCHProcess(1, 0, gamma=5, family="gjr")
    assert process.lyapunov_exponent == -math.inf and process.is_strictly_stationary
    m = process.tail_index / 2
    assert 5**m * Innovations().half_moments(2 * m)[1] == approx(1)
