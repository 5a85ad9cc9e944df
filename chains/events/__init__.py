"""Processes told as events: small tables, each applied along its own variables (Plateau's Kronecker form)."""
