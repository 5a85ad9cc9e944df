"""The textbook models in which unmet demand is backordered, under periodic and under continuous review."""
