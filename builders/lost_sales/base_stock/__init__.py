"""What a base-stock level costs: its chain, the kernels that apply it, and bounds for the search."""
