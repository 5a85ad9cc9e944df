"""Distributions on whole numbers and on states, and their arithmetic."""
