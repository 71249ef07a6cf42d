"""Inference for ARMA-GARCH models: estimators, bootstraps and tests."""

from garchinf.bootstrap import BootstrapResults
from garchinf.exceptions import DataWarning, InferenceWarning
from garchinf.processes import COGARCH, GARCHDiffusion, GARCHProcess

__version__ = "0.1.0"

__all__ = [
    "COGARCH",
    "BootstrapResults",
    "DataWarning",
    "GARCHDiffusion",
    "GARCHProcess",
    "InferenceWarning",
]
