"""The textbook model: a fixed lead time, and unmet demand that waits."""
