"""Solvers of the balance equations, one method per module."""
