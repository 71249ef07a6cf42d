"""The models in plain Python, one observation at a time, sharing no code with the package."""

import math

import numpy as np
from scipy import special, stats

ROOT = math.sqrt(2 / math.pi)


def lags(params, name):
    return [value for key, value in params.items() if key.startswith(name + ".L")]


def news(family, a, g, delta, e, state):
    if family in ("garch", "igarch"):
        return a * e * e
    if family == "gjr":
        return (a + g * (e < 0)) * e * e
    if family == "tgarch":
        return a * max(e, 0) + g * max(-e, 0)
    if family == "aparch":
        return a * (abs(e) - g * e) ** delta
    if family == "agarch":
        return a * (e + g) ** 2
    if family == "qgarch":
        return a * e * e + g * e
    z = e / math.exp(state / 2)
    return a * (abs(z) - ROOT) + g * z


def residuals(params, y, exog):
    ar, ma = lags(params, "ar"), lags(params, "ma")
    resid = []
    for t in range(len(ar), len(y)):
        mean = params.get("const", params.get("Intercept", 0.0))
        mean += sum(params[name] * column[t] for name, column in exog.items())
        mean += sum(phi * y[t - 1 - i] for i, phi in enumerate(ar))
        mean += sum(theta * resid[-1 - j] for j, theta in enumerate(ma) if j < len(resid))
        resid.append(y[t] - mean)
    return resid


def least_squares_residuals(params, y, exog):
    p = len(lags(params, "ar"))
    columns = [y[p - 1 - i : len(y) - 1 - i] for i in range(p)] + [x[p:] for x in exog.values()]
    if "const" in params or "Intercept" in params:
        columns.append(np.ones(len(y) - p))
    if not columns:
        return y
    design = np.column_stack(columns)
    return y[p:] - design @ np.linalg.lstsq(design, y[p:], rcond=None)[0]


def filter_series(params, y, family="garch", presample="sample", exog=None, exog_variance=None):
    """Return residuals and variances. `params` and both kinds of regressors are dicts by name."""
    params, y = dict(params), np.asarray(y, dtype=float)
    exog, exog_variance = (
        {name: np.asarray(column) for name, column in dict({} if x is None else x).items()}
        for x in (exog, exog_variance)
    )
    alpha = lags(params, "alpha") or lags(params, "alpha_pos")
    gamma = lags(params, "gamma") or lags(params, "alpha_neg") or [0.0] * len(alpha)
    beta, omega = lags(params, "beta"), params["omega"]
    delta = params.get("delta", 1.0 if family == "tgarch" else 2.0)
    resid = residuals(params, y, exog)

    def mean_news(shocks, weights):
        return [
            sum(w * news(family, a, g, delta, e, 0.0) for e, w in zip(shocks, weights, strict=True))
            for a, g in zip(alpha, gamma, strict=True)
        ]

    if presample == "zero":
        early = mean_news([0.0], [1.0])
        start = (omega + sum(early)) / (1 - sum(beta))
    elif presample == "unconditional":
        level, unit = sum(mean_news([0.0], [1.0])), sum(mean_news([1.0, -1.0], [0.5, 0.5]))
        start = (omega + level) / (1 - sum(beta) - (unit - level))
        early = mean_news([math.sqrt(start), -math.sqrt(start)], [0.5, 0.5])
    else:
        if presample == "sample":
            shocks, weights = resid, np.full(len(resid), 1 / len(resid))
        elif presample == "backcast":
            shocks = least_squares_residuals(params, y, exog)[:75]
            weights = 0.94 ** np.arange(len(shocks)) / np.sum(0.94 ** np.arange(len(shocks)))
        else:
            shocks, weights = [math.sqrt(presample), -math.sqrt(presample)], [0.5, 0.5]
        variance = float(np.dot(weights, np.square(shocks)))
        start = math.log(variance) if family == "egarch" else variance ** (delta / 2)
        early = mean_news([0.0], [1.0]) if family == "egarch" else mean_news(shocks, weights)

    states, skipped = [], len(y) - len(resid)
    for t in range(len(resid)):
        state = omega
        state += sum(params[f"var.{name}"] * x[skipped + t] for name, x in exog_variance.items())
        for i, (a, g) in enumerate(zip(alpha, gamma, strict=True)):
            past = t - 1 - i
            state += news(family, a, g, delta, resid[past], states[past]) if past >= 0 else early[i]
        state += sum(b * (states[t - 1 - j] if t > j else start) for j, b in enumerate(beta))
        states.append(state)
    states = np.array(states)
    return np.array(resid), np.exp(states) if family == "egarch" else states ** (2 / delta)


def log_density(params, z, dist):
    if dist == "normal":
        return stats.norm.logpdf(z)
    nu = params["nu"]
    if dist == "t":
        return stats.t.logpdf(z, nu, scale=math.sqrt((nu - 2) / nu))
    if dist == "ged":
        scale = math.sqrt(special.gamma(1 / nu) / special.gamma(3 / nu))
        return stats.gennorm.logpdf(z, nu, scale=scale)
    skew = params["skew"]
    c = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = math.sqrt(1 + 3 * skew**2 - a**2)
    folded = (b * z + a) / np.where(b * z + a < 0, 1 - skew, 1 + skew)
    return math.log(b * c) - (nu + 1) / 2 * np.log1p(folded**2 / (nu - 2))


def loglikeobs(params, y, family="garch", dist="normal", burn=0, **options):
    resid, variance = filter_series(params, y, family, **options)
    terms = log_density(dict(params), resid / np.sqrt(variance), dist) - 0.5 * np.log(variance)
    return terms[burn:]
