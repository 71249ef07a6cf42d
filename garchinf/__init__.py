"""Inference for ARMA-GARCH models: estimators, bootstraps and tests."""

from garchinf.exceptions import DataWarning, InferenceWarning

__version__ = "0.1.0"

__all__ = [
    "DataWarning",
    "InferenceWarning",
]
