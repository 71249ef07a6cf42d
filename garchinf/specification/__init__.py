"""Models without their data: parameters, and the mathematics of one step."""
