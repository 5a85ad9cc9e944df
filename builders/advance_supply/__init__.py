"""Uncertain supply capacity that is revealed before the delivery (Jakšič and Marinč 2016)."""
