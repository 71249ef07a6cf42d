"""Forecasts, value at risk and backtests."""
