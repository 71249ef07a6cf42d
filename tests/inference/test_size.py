"""Under its null, each test's p-value is uniform."""

import warnings

import numpy as np
import pytest
from scipy import stats

import garchinf as gi

T5, SAMPLES = stats.t(5), 600
INTEGRATED = gi.GARCHProcess(0.05, 0.15, 0.85, innovations=T5)
BOUNDARY = gi.GARCHProcess(0.05, 0.2, 0.82833, const=0.1)
NOISE = gi.GARCHProcess(1.0, innovations=T5)
REGULAR = gi.GARCHProcess(0.1, 0.2, 0.7, innovations=T5)
ARCH = gi.GARCHProcess(1, 0.3, innovations=T5)

CASES = {
    "wald": (INTEGRATED, {}, lambda res, **draws: res.wald_stationarity(**draws)),
    "strict": (BOUNDARY, {}, lambda res, **draws: res.strict_stationarity_test(**draws)),
    "lm": (NOISE, {"order": (0, 0)}, lambda res, **draws: res.lm_test(lags=3, **draws)),
    "sup": (NOISE, {"order": (0, 0)}, lambda res, **draws: res.lm_test(beta="sup", **draws)),
    "score": (REGULAR, {}, lambda res, **draws: res.lm_test({"beta.L1": 0.7}, **draws)),
    "ratio": (ARCH, {"order": (2, 0)}, lambda res, **draws: res.lr_test({"alpha.L2": 0}, **draws)),
    "ratio, t": (REGULAR, {"dist": "t"}, lambda res, **draws: res.lr_test({"nu": 5}, **draws)),
}


@pytest.mark.parametrize("name", CASES)
def test_a_true_null_is_rejected_as_often_as_the_level_says(name):
    (process, options, test), rng = CASES[name], np.random.default_rng(0)
    pvalues = np.empty(SAMPLES)
    burn = 0 if process is BOUNDARY else 500  # it has no stationary law to reach
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", gi.InferenceWarning)
        for sample in range(SAMPLES):
            res = gi.GARCH(process.simulate(500, burn=burn, rng=rng)["y"], **options).fit()
            pvalues[sample] = test(res, reps=19, rng=rng).pvalue
    assert len(doubts) < 0.02 * SAMPLES  # and the flagged samples count like the others
    for level in (0.05, 0.25):
        error = np.sqrt(level * (1 - level) / SAMPLES)
        assert np.mean(pvalues <= level) == pytest.approx(level, abs=3 * error)
