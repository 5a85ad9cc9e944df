"""From the sales of a catalogue to its levels (`plan`), its orders (`replenish`), and their replay (`backtest`)."""
