"""Inventory planning for a whole catalogue of items, from their sales history.

Each verb has a folder, in which the module named after the verb is the place to start reading.

- ``catalogue/`` has `plan`: the best stationary policy for each item.
- ``replenishment/`` has `replenish`: today's order for each item, from its stock and a forecast by ``forecasting/``.
- ``backtesting/`` has `backtest`: a replay of the history under `replenish` and under baselines, `plan` among them.

The modules beside these folders are shared, and import none of them. They check what comes in (`item_parameters`,
`sales_matrix`, `side_tables`, `item_lookup`), solve equal problems once (`distinct_problems`), and build the table
that goes out (`result_tables`). An option that may differ by item begins as a field of `ItemParameters`.
"""
