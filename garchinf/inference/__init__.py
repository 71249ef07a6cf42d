"""Intervals, tests and diagnostics for an `Estimate`."""
