"""Orders for a catalogue from its stock and its recent sales, and their replay on the past."""
