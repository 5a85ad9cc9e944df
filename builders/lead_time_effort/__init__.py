"""Paying for the chance of an immediate delivery (Lee and Schwarz 2006)."""
