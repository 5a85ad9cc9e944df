"""Pictures of distributions, chains and policies. Matplotlib is imported only when one is drawn."""
