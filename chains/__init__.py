"""Probability and linear algebra: distributions, Markov chains and their solvers."""
