"""The statsmodels face: model and results classes."""
