"""Absolute-value GARCH: the volatility rises with the size of a shock."""

from garchinf.specification.parts import SHOCKS, Param
from garchinf.specification.variances import Family


class AVGARCH(Family):
    name, title, power = "avgarch", "AVGARCH", 1
    alpha = Param(0.0, over=SHOCKS)

    def step(self, past):
        return self.omega + self.alpha * abs(past.resid) + self.beta * past.volatility

    def loadings(self):
        return self.alpha, self.alpha

    @staticmethod
    def start(weight, tilt):
        return {"alpha": 1.25 * weight}  # the mean size of an innovation is about 1 / 1.25
