"""The kernel smoother against its definition."""

import numpy as np
import pytest
from scipy.integrate import quad

from garchinf.regression.smoother import PEAK, ROUGHNESS, Smoother


@pytest.mark.parametrize("bandwidth", [0.003, 0.4, 3.0, 1e9])
@pytest.mark.parametrize("decimals", [1, 12])
def test_equals_the_full_matrix_of_weights(bandwidth, decimals):
    rng = np.random.default_rng(0)
    x = rng.standard_t(3, 1500).round(decimals)
    responses = rng.standard_t(3, (2, x.size)) ** 2
    points = np.concatenate([x, np.linspace(-30, 30, 997), x.max() + np.linspace(0, 0.39, 300)])
    weights = 315 / 256 * np.clip(1 - ((points - x[:, None]) / bandwidth) ** 2, 0, None) ** 4
    means, mass = Smoother(x).smooth(responses, points, bandwidth)
    np.testing.assert_allclose(mass, weights.sum(axis=0), rtol=1e-9, atol=1e-40)
    clear = (mass == 0) | (mass > 1e-30)  # a neighbour on the very edge is a matter of rounding
    with np.errstate(invalid="ignore"):
        expected = responses @ weights / weights.sum(axis=0)
    np.testing.assert_allclose(means[:, clear], expected[:, clear], rtol=1e-9)


def test_the_constants_are_those_of_the_kernel():
    assert quad(lambda u: PEAK * (1 - u * u) ** 4, -1, 1)[0] == pytest.approx(1)
    assert quad(lambda u: PEAK**2 * (1 - u * u) ** 8, -1, 1)[0] == pytest.approx(ROUGHNESS)
