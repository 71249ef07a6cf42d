"""The ARMA-GARCH model, and its results."""

from garchinf.models.garch.model import GARCH
from garchinf.models.garch.results import GARCHResults

__all__ = ["GARCH", "GARCHResults"]
