"""Markov and semi-Markov decision processes, and their solvers."""
