"""Replicates of any model: the seeded runner, the loop over them, and their innovations."""
