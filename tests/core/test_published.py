"""Published benchmarks.

GARCH: Fiorentini, Calzolari and Panattoni (1996), with the further digits and the variants of
C. Cummins's TSP benchmark, which also has the EGARCH. APARCH: Laurent (2004).
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchinf as gi


def digits(ours, theirs):
    return float(-np.log10(np.abs(np.asarray(ours) / theirs - 1)).max())


def assert_as_printed(ours, printed):
    for value, text in zip(ours, printed, strict=True):
        assert f"{value:.{len(text.partition('.')[2])}f}" == text


def test_garch_estimates(dem_gbp):
    res = gi.GARCH(dem_gbp).fit()
    assert res.converged
    published = [-0.0061904083799, 0.0107613978518, 0.15313406182, 0.80597367031]
    assert digits(res.params, published) > 10
    assert res.llf == pytest.approx(-1106.60788104129, abs=1e-10)


@pytest.mark.parametrize(
    ("cov_type", "published", "least"),
    [
        ("robust", [0.009189354, 0.006493186, 0.053531703, 0.07246145], 6),
        ("oim", [0.00846212, 0.00285271, 0.0265228, 0.0335527], 5),
        ("opg", [0.00843359, 0.00132298, 0.0139737, 0.0165604], 5),
    ],
)
def test_garch_standard_errors(dem_gbp, cov_type, published, least):
    assert digits(gi.GARCH(dem_gbp).fit(cov_type=cov_type).bse, published) > least


def test_fixed_presample(dem_gbp):
    res = gi.GARCH(dem_gbp, presample=dem_gbp.var(ddof=0)).fit()
    printed = ["-0.00617319", "0.010761", "0.153132", "0.805977", "-1106.60665"]
    assert_as_printed([*res.params, res.llf], printed)
    assert_as_printed(res.bse, ["0.00920255", "0.00649317", "0.053533", "0.072462"])


def test_unconditional_presample(dem_gbp):
    res = gi.GARCH(dem_gbp, presample="unconditional").fit()
    printed = ["-0.00626932", "0.010983", "0.148700", "0.805809", "-1106.94851"]
    assert_as_printed([*res.params, res.llf], printed)
    assert_as_printed(res.bse, ["0.00923712", "0.00657626", "0.054033", "0.073853"])


def test_egarch(dem_gbp):
    model = gi.GARCH(dem_gbp, family="egarch")
    published = [-0.01156255945, -0.12634299469, 0.33305812431, -0.03840128593, 0.91265496832]
    res = model.fit(cov_type="oim")
    assert res.llf == pytest.approx(-1101.6761612, abs=1e-6)
    assert res.llf >= model.loglike(published)
    assert digits(res.params, published) > 3.7
    errors = [0.0083218990687, 0.02721413113, 0.03875886989, 0.01830164351, 0.01617865944]
    np.testing.assert_allclose(res.bse, errors, rtol=2e-3)


def test_aparch():
    folder = os.environ.get("GARCHINF_REFERENCE_DATA")
    if not folder:
        pytest.skip("GARCHINF_REFERENCE_DATA does not name a folder with nikkei.csv")
    y = pd.read_csv(Path(folder) / "nikkei.csv")["ret"]
    res = gi.GARCH(y, family="aparch").fit(cov_type="oim")
    assert digits(res.params, [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403]) > 3.7
    # The published error of the constant hangs on one residual near 0, so it is left out.
    np.testing.assert_allclose(res.bse[1:], [0.00558, 0.01188, 0.04969, 0.01096, 0.13814], 3e-3)
