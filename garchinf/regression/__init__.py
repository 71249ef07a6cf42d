"""Linear and kernel regressions on many replicates at once."""
