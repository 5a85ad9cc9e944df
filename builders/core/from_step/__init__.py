"""What follows from a model's one-period step: its chain, its averages and its decision process."""
