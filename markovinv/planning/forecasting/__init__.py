"""Demand as it is now: a mean and a variance for each item and coming period."""
