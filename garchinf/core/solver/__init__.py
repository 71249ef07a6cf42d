"""The bounded maximum-likelihood solver. Its whole loop is compiled, and runs many jobs a call."""

from garchinf.core.solver.solver import ONE_STEP, PRECISE, ROUGH, SUFFICIENT, Outcome, Solver

__all__ = ["ONE_STEP", "PRECISE", "ROUGH", "SUFFICIENT", "Outcome", "Solver"]
