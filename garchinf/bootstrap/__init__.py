"""Bootstraps: plans of replicates, the schemes that make them, and their results."""

from garchinf.bootstrap.results import BootstrapResults

__all__ = ["BootstrapResults"]
