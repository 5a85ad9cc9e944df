"""The labels of states, and the enumeration of those that can be reached."""
