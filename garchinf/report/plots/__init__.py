"""Figures of results. Nothing here imports matplotlib before a figure is asked for."""
