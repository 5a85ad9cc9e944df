"""Searches for the best policy, written against protocols and not against models."""
