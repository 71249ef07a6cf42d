"""An equal mixture of two normal laws, with the variances 1 - spread and 1 + spread."""

import numpy as np
from scipy import special, stats

from garchinf.engine import exp, log, sqrt
from garchinf.specification.densities import Density
from garchinf.specification.parts import Param


class Mixture(Density):
    name, title = "mixture", "Normal mixture"
    spread = Param(0.01, 0.99, start=0.5, domain=(0.0, 1.0))

    def log_density(self, z):
        wide, narrow = 1 + self.spread, 1 - self.spread
        ratio = sqrt(wide / narrow) * exp(0.5 * z**2 * (1 / wide - 1 / narrow))
        return log(1 + ratio) - 0.5 * (z**2 / wide + log(8 * np.pi * wide))

    def frozen(self):
        return _Law(shapes="spread")(self.spread)


class _Law(stats.rv_continuous):
    def _logpdf(self, z, spread):
        return Mixture(spread=spread).log_density(z)

    def _pdf(self, z, spread):
        return np.exp(self._logpdf(z, spread))

    def _cdf(self, z, spread):
        return sum(special.ndtr(z / np.sqrt(1 + side * spread)) for side in (-1, 1)) / 2

    def _rvs(self, spread, size=None, random_state=None):
        sides = random_state.choice([-1, 1], size)
        return random_state.standard_normal(size) * np.sqrt(1 + sides * spread)

    def _stats(self, spread):
        return 0.0, 1.0, 0.0, 3 * spread**2
