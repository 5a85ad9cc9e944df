"""Plans for many items: reading sales files, solving each item, and writing the result."""
