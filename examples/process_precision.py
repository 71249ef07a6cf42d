"""Measure the error of the properties of a process that come from simulation.

Run as ``python examples/process_precision.py``; it takes a few minutes. Each property is
compared with a value that is exact, or that comes from a far longer, plain computation.
"""

import math
from itertools import product

import numba
import numpy as np
from scipy import optimize, stats

import garchinf as gi

LAGS = {
    "GARCH(2, 1)": ([0.03, 0.07], [0.85]),
    "GARCH(1, 2)": ([0.12], [0.4, 0.43]),
    "GARCH(2, 2)": ([0.05, 0.1], [0.1, 0.7]),
    "GARCH(2, 2)*": ([0.002, 0.05], [0.01, 0.92]),  # nearly two interleaved series
    "ARCH(2)": ([0.1, 0.4], []),
    "ARCH(5)": ([0.2, 0.1, 0.15, 0.05, 0.1], []),
}
LAWS = {"normal": stats.norm(), "t(12)": stats.t(12, scale=(10 / 12) ** 0.5)}


def padded(alpha, beta):
    size = max(len(alpha), len(beta))
    return (np.pad(np.array(lags, dtype=float), (0, size - len(lags))) for lags in (alpha, beta))


@numba.njit
def log_growth(alpha, beta, squares):
    """Return the mean log growth of the recursion without its constant."""
    variances, shocks, total = np.ones(alpha.size), np.ones(alpha.size), 0.0
    for square in squares:
        variance = 0.0
        for lag in range(alpha.size):
            variance += alpha[lag] * shocks[lag] + beta[lag] * variances[lag]
        for lag in range(alpha.size - 1, 0, -1):
            variances[lag], shocks[lag] = variances[lag - 1] / variance, shocks[lag - 1] / variance
        variances[0], shocks[0] = 1.0, square
        total += np.log(variance)
    return total / squares.size


def moment_root(alpha, beta, law, order):
    """Return the factor by which the moments of this whole order grow, from their recursion.

    Entry i of the vector x moves to ``(beta[i] + alpha[i] * eta**2) * x[0] + x[i + 1]``, so the
    mean of each monomial in x is linear in the means of the monomials one step before.
    """
    k, nu = np.arange(1.0, order + 1), (*law.args, np.inf)[0]
    moments = np.cumprod([1.0, *((2 * k - 1) * (1 - 2 / nu) / (1 - 2 * k / nu))])
    powers = [c for c in product(range(order + 1), repeat=alpha.size) if sum(c) == order]
    place = {power: i for i, power in enumerate(powers)}
    matrix = np.zeros((len(powers), len(powers)))
    for power in powers:
        for moved in product(*(range(n + 1) for n in power[:-1]), [0]):
            in_square = np.ones(1)
            for a, b, n, m in zip(alpha, beta, power, moved, strict=True):
                for _ in range(n - m):
                    in_square = np.convolve(in_square, [b, a])
                in_square *= float(math.comb(n, m))
            before = (order - sum(moved), *moved[:-1])
            matrix[place[power], place[before]] += in_square @ moments[: in_square.size]
    return np.abs(np.linalg.eigvals(matrix)).max()


def lyapunov_errors():
    rng = np.random.default_rng(0)
    for name, lags in LAGS.items():
        for title, law in LAWS.items():
            draws = (law.rvs(2_000_000, random_state=rng) ** 2 for _ in range(25))
            runs = [log_growth(*padded(*lags), squares) for squares in draws]
            error = gi.GARCHProcess(1.0, *lags, innovations=law).lyapunov_exponent - np.mean(runs)
            print(f"{name:12} {title:7} {error:9.1e}   (reference +-{stats.sem(runs):.0e})")


def tail_errors():
    """Scale alpha until the tail index is a whole even number, where it is known exactly."""
    for name, lags in LAGS.items():
        alpha, beta = padded(*lags)
        for title, law in LAWS.items():
            errors = []
            for order in (2, 3, 5, 15) if title == "normal" and alpha.size < 3 else (2, 3, 5):
                scale = optimize.brentq(
                    lambda c, *rest: moment_root(c * rest[0], *rest[1:]) - 1.0,
                    1e-3,
                    9.0,
                    xtol=1e-8,
                    args=(alpha, beta, law, order),
                )
                process = gi.GARCHProcess(1.0, scale * alpha, beta, innovations=law)
                errors.append(f"{process.tail_index / (2 * order) - 1:8.3%} at {2 * order}")
            print(f"{name:12} {title:7}", *errors)


def moment_errors():
    """APARCH's moments are simulated when delta is a hair from a value where they are exact."""
    for name, (alpha, beta) in {"GARCH(1, 1)": ([0.1], [0.85]), **LAGS}.items():
        options = {"family": "aparch", "gamma": [0.3] * len(alpha)}
        errors = []
        for delta in (1.0, 2.0):
            exact, simulated = (
                gi.GARCHProcess(0.05, np.multiply(alpha, 0.8), beta, delta=delta + hair, **options)
                for hair in (0.0, 1e-9)
            )
            for moment in ("unconditional_variance", "kurtosis"):
                errors.append(f"{getattr(simulated, moment) / getattr(exact, moment) - 1:9.3%}")
            errors.append(f"(tail index {exact.tail_index:4.1f})")
        print(f"{name:12}", *errors)


if __name__ == "__main__":
    print("Lyapunov exponent: difference from 50 million steps of the plain recursion")
    lyapunov_errors()
    print("\nTail index: relative error")
    tail_errors()
    print("\nAPARCH: relative error of the variance and of the kurtosis, at delta 1 and at delta 2")
    moment_errors()
