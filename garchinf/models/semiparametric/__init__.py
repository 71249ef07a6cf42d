"""The autoregression whose variance is an unknown function of the last shock, and its results."""

from garchinf.models.semiparametric.model import SemiparametricARCH
from garchinf.models.semiparametric.results import SemiparametricARCHResults

__all__ = ["SemiparametricARCH", "SemiparametricARCHResults"]
