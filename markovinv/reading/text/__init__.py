"""What the text of a cell means: a title, a date, the label of a period, or a quantity."""
