"""The autoregression whose errors have any pattern of variances, and its results."""

from garchinf.models.heteroskedastic.model import HeteroskedasticAR
from garchinf.models.heteroskedastic.results import HeteroskedasticARResults

__all__ = ["HeteroskedasticAR", "HeteroskedasticARResults"]
