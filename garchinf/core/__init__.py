"""Plain arrays and compiled kernels: specification, likelihood, solver and simulation."""
