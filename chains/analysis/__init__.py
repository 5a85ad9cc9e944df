"""What a chain does before its long run: passage, the distribution at a time, and random paths."""
