"""Demand whose distribution follows a regime, for any model."""
