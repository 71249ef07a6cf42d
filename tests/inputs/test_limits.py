"""A request past a limit is refused at once, before anything large is allocated."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")

MODELS = ["GARCH", "HeteroskedasticAR", "SemiparametricARCH"]
OBSERVATIONS, LAGS, PARAMETERS = "50,000,000", "100", "500"
REPLICATES, VALUES = "10,000,000", "1,000,000,000"
REQUESTS = {
    **{f"gi.{model}(long)": OBSERVATIONS for model in MODELS},
    **{f"gi.{model}(y, long)": OBSERVATIONS for model in MODELS},
    **{f"gi.{model}(y, wide)": PARAMETERS for model in MODELS},
    **{f"gi.{model}.from_formula('y ~ 1', {{'y': long}})": OBSERVATIONS for model in MODELS},
    **{f"gi.{model}.from_formula('y ~ ar(101)', frame)": LAGS for model in MODELS},
    **{f"gi.{model}.from_formula('y ~ C(id)', frame)": PARAMETERS for model in MODELS},
    **{f"fits['{model}'].bootstrap(reps=10**7 + 1)": REPLICATES for model in MODELS},
    "gi.GARCH(range(10**12))": OBSERVATIONS,
    "gi.GARCH(pd.Series(long, copy=False))": OBSERVATIONS,
    "gi.log_returns(long)": OBSERVATIONS,
    "gi.fit_many(long)": OBSERVATIONS,
    "gi.backtest_var(long, long, 0.01)": OBSERVATIONS,
    "res.append(long)": OBSERVATIONS,
    "res.forecast(10**12)": OBSERVATIONS,
    "gi.GARCH(y, order=(101, 1))": LAGS,
    "gi.GARCH(y, arma=(0, 10**12))": LAGS,
    "gi.HeteroskedasticAR(y, lags=101)": LAGS,
    "gi.SemiparametricARCH(y, lags=101)": LAGS,
    "gi.select_order(y, max_order=(101, 1))": LAGS,
    "gi.GARCHProcess(1.0, [0.001] * 101)": LAGS,
    "gi.GARCH(y, order=(100, 100), arma=(100, 100), family='gjr')": PARAMETERS,
    "gi.GARCH(frame.y, tall, exog_variance=tall)": PARAMETERS,
    "gi.HeteroskedasticAR(frame.y, tall, lags=100)": PARAMETERS,
    "gi.GARCH.from_formula('y ~ name', frame)": PARAMETERS,
    "gi.GARCH.from_formula('y ~ C(id % 7):C(id % 300):C(id % 301)', frame)": PARAMETERS,
    "gi.GARCH.from_formula('y ~ bs(y, df=100_000)', frame)": PARAMETERS,
    **{
        f"gi.GARCH.from_formula('y ~ {term}', frame)": PARAMETERS
        for term in (
            *("id.astype(str)", "pd.Categorical(id)", "C(id % 2, levels=range(30_000))"),
            *("cr(y, 20_000)", "cc(y, df=20_000)", "bs(y, degree=20_000)", "cr(y, knots=y[:900])"),
            "te(cr(y, 30), cr(id, 30))",
        )
    },
    "res.value_at_risk(steps=50_000_000)": VALUES,
    "res.prediction_intervals(50_000_000)": VALUES,
    "boot.value_at_risk(steps=50_000_000)": VALUES,
    "seconds.predict(end='2025-01-01')": OBSERVATIONS,
    "res.conf_int(method='profile', reps=10**7 + 1)": REPLICATES,
    "res.wald_stationarity(reps=10**7 + 1)": REPLICATES,
    "res.lr_test({'beta.L1': 0.8}, reps=10**7 + 1)": REPLICATES,
    "gi.coverage_study(res, reps=10**7 + 1)": REPLICATES,
    "res.simulate(10**5, paths=10**5)": VALUES,
}
SCRIPT = """
import json, resource, sys, time
import numpy as np, pandas as pd
import garchinf as gi

y = gi.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, rng=0)["y"]
fits = {name: getattr(gi, name)(y).fit() for name in sys.argv[2:]}
res = fits["GARCH"]
boot = res.bootstrap(reps=9, rng=0)
seconds = gi.GARCH(y.set_axis(pd.date_range("2020-01-01", periods=1000, freq="1s"))).fit()
long, wide = np.broadcast_to(1.0, 50_000_001), np.broadcast_to(1.0, (1000, 10**6))
frame = pd.DataFrame({"y": np.resize(y, 50_000) + np.linspace(0, 1, 50_000), "id": range(50_000)})
frame["name"] = "firm " + frame["id"].astype(str)
tall = np.broadcast_to(1.0, (50_000, 450))
resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9))
answers = {}
for request in json.loads(sys.argv[1]):
    start, message = time.process_time(), "accepted"
    try:
        eval(request)
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
    answers[request] = message, time.process_time() - start
print(json.dumps(answers))
"""


@pytest.fixture(scope="module")
def answers():
    command = [sys.executable, "-c", SCRIPT, json.dumps(list(REQUESTS)), *MODELS]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("call", REQUESTS)
def test_refused_within_a_second_in_two_gigabytes(call, answers):
    message, seconds = answers[call]
    assert message.startswith("ValueError")
    assert f"limit of {REQUESTS[call]}" in message
    assert seconds < 1
