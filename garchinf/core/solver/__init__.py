"""The bounded maximum-likelihood solver. Its whole loop is compiled, and runs many jobs a call."""

from garchinf.core.solver.solver import PRECISE, ROUGH, SUFFICIENT, Outcome, Solver

__all__ = ["PRECISE", "ROUGH", "SUFFICIENT", "Outcome", "Solver"]
