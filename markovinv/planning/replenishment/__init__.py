"""The verb `replenish`: the order to place now for each item, from its stock and a forecast of its demand."""
