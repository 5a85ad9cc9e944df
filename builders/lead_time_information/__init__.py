"""Lost sales with one order at a time, with and without a quoted lead time (Bendre and Nielsen 2011)."""
