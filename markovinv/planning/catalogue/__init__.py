"""The verb `plan`: the best base-stock level or (s, S) policy for each item, under stationary demand."""
