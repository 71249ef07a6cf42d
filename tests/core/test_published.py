"""Published benchmarks. The two with other presample rules are from C. Cummins's TSP benchmark."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchinf as gi

PUBLISHED = json.loads(
    (Path(__file__).parents[2] / "examples/benchmarks/published.json").read_text()
)


def digits(ours, theirs):
    return float(-np.log10(np.abs(ours[list(theirs)] / pd.Series(theirs) - 1)).max())


def assert_as_printed(ours, printed):
    for value, text in zip(ours, printed, strict=True):
        assert f"{value:.{len(text.partition('.')[2])}f}" == text


def test_garch_estimates(dem_gbp):
    res = gi.GARCH(dem_gbp).fit()
    assert res.converged
    assert digits(res.params, PUBLISHED["garch"]["params"]) > 10
    assert res.llf == pytest.approx(PUBLISHED["garch"]["llf"], abs=1e-10)


@pytest.mark.parametrize(("cov_type", "least"), [("robust", 6), ("oim", 5), ("opg", 5)])
def test_garch_standard_errors(dem_gbp, cov_type, least):
    errors = gi.GARCH(dem_gbp).fit(cov_type=cov_type).bse
    assert digits(errors, PUBLISHED["garch"][f"bse_{cov_type}"]) > least


def test_fixed_presample(dem_gbp):
    res = gi.GARCH(dem_gbp, presample=dem_gbp.var(ddof=0)).fit()
    printed = ["-0.00617319", "0.010761", "0.153132", "0.805977", "-1106.60665"]
    assert_as_printed([*res.params, res.llf], printed)
    assert_as_printed(res.bse, ["0.00920255", "0.00649317", "0.053533", "0.072462"])


def test_unconditional_presample(dem_gbp):
    res = gi.GARCH(dem_gbp, presample="unconditional").fit()
    printed = ["-0.00626932", "0.010983", "0.148700", "0.805809", "-1106.94851"]
    assert_as_printed([*res.params, res.llf], printed)
    assert_as_printed(res.bse.drop("omega"), ["0.00923712", "0.054033", "0.073853"])
    # Omega's error is 0.0065762654, all but halfway between the printed one and the next.
    assert res.bse["omega"] == pytest.approx(0.00657626, abs=0.55e-8)
    np.testing.assert_allclose(res.bse, precise_errors(dem_gbp.to_numpy(), res), rtol=2e-8)


def precise_errors(y, res):
    """The sandwich under the unconditional presample, from complex steps and their differences."""

    def scores(theta):
        const, omega, alpha, beta = (theta + 1e-30j * np.eye(4)).T
        square = h = omega / (1 - alpha - beta)
        terms = []
        for value in y:
            h, square = omega + alpha * square + beta * h, (value - const) ** 2
            terms.append(-0.5 * (np.log(h) + square / h))
        return np.imag(terms) * 1e30

    theta, steps = res.params.to_numpy(), 1e-5 * res.bse.to_numpy()
    changes = [(scores(theta + move) - scores(theta - move)).sum(axis=0) for move in np.diag(steps)]
    spread = scores(theta) @ np.linalg.inv(changes / (2 * steps[:, None]))
    return np.sqrt((spread**2).sum(axis=0))


def test_egarch(dem_gbp):
    model, published = gi.GARCH(dem_gbp, family="egarch"), PUBLISHED["egarch"]
    res = model.fit(cov_type="oim")
    assert res.llf == pytest.approx(published["llf"], abs=1e-6)
    assert res.llf >= model.loglike(published["params"])
    assert digits(res.params, published["params"]) > 3.7
    assert digits(res.bse, published["bse_oim"]) > 2.7


def test_aparch():
    folder = os.environ.get("GARCHINF_REFERENCE_DATA")
    if not folder:
        pytest.skip("GARCHINF_REFERENCE_DATA does not name a folder with nikkei.csv")
    y = pd.read_csv(Path(folder) / "nikkei.csv")["ret"]
    res = gi.GARCH(y, family="aparch").fit(cov_type="oim")
    assert digits(res.params, PUBLISHED["aparch"]["params"]) > 3.7
    # The published error of the constant hangs on one residual near 0, so it is left out.
    errors = {name: se for name, se in PUBLISHED["aparch"]["bse_oim"].items() if name != "const"}
    assert digits(res.bse, errors) > 2.5
