"""Seeded work on many replicates."""
