"""Estimators of ARMA-GARCH models, one module each: arrays in, an `Estimate` out."""
