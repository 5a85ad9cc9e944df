"""Transition matrices: reading them, checking them, and what follows from their pattern."""
