"""A family and a density from outside the package."""
