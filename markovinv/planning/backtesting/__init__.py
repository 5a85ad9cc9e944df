"""The verb `backtest`: a replay of past sales under `replenish` and under simpler baselines."""
