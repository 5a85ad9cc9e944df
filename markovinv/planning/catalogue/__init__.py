"""Plans for many items, from a history that has been read."""
