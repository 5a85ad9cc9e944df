"""Backorders where the buyer can pay to raise the probability of an immediate delivery (Lee and Schwarz 2006)."""
