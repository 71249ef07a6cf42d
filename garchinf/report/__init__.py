"""Summary tables and plots of results."""
