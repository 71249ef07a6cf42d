"""The mean: ARMA with regressors, and with a reward for risk."""

from __future__ import annotations

from typing import Any, ClassVar

from garchinf.specification.parts import AR, CONSTANT, EXOG, MA, Param, Part


class ARMAX(Part):
    """Regressors enter the equation directly, beside the lags of the series."""

    title = ""

    const = Param(over=CONSTANT, unit=1)
    exog = Param(over=EXOG, unit=1)
    ar = Param(over=AR)
    ma = Param(over=MA)

    def step(self, now: Any, past: Any) -> Any:
        """Return the conditional mean."""
        return self.const + self.exog * now.regressor + self.ar * past.y + self.ma * past.resid


class InMean(ARMAX):
    """Adds a multiple of a function of the variance, whose name is `name`."""

    in_mean = Param()
    #: The moment of the variance that the term's own mean needs.
    moment: ClassVar[float]

    def step(self, now: Any, past: Any) -> Any:
        """Return the conditional mean."""
        return super().step(now, past) + self.in_mean * getattr(now, self.name)


class VarianceInMean(InMean):
    """``y = ... + in_mean * h + e``."""

    name, title, moment = "variance", "variance", 1.0
    in_mean = Param(unit=-1)


class VolatilityInMean(InMean):
    """``y = ... + in_mean * sqrt(h) + e``."""

    name, title, moment = "volatility", "volatility", 0.5


class LogVarianceInMean(InMean):
    """``y = ... + in_mean * log(h) + e``, where h stays in the user's unit if y is rescaled."""

    name, title, moment = "log_variance", "log variance", 0.0
    in_mean = Param(unit=1)


IN_MEAN: dict[str, type[InMean]] = {
    mean.name: mean for mean in (VarianceInMean, VolatilityInMean, LogVarianceInMean)
}
