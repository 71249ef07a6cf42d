"""A model on its data: the one loop that filters, differentiates and simulates."""
