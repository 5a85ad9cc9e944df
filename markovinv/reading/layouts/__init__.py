"""From a table to a history: its layout, the role of each column, and the quantities by item and period."""
