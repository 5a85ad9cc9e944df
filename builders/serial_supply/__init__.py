"""A retailer and a distributor behind an unreliable supplier."""
