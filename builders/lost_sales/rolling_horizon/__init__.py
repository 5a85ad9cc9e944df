"""The one order to place today, when each coming period has a demand of its own."""
