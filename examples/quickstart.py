"""AR(1)-GARCH(1,1) for the euro against the yen, 2002 to 2007: a table, a bootstrap, two tests."""

import garchinf as gi

returns = gi.log_returns(gi.datasets.load_ecb_rates().loc["2002":"2007"])
res = gi.GARCH.from_formula("JPY ~ arma(1, 0) + garch(1, 1)", returns).fit()

print(res.summary(intervals="profile"), end="\n\n")
print(res.bootstrap(method="residual", reps=999, rng=0).summary(), end="\n\n")
print(res.wald_stationarity(reps=999, rng=0), end="\n\n")
print(res.diagnostics().round(3))
