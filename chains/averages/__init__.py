"""Long-run averages, each with a bracket that holds the true value."""
