"""What every model shares.

- What a model writes against: `protocols`, `outcome`, `event_model`, `theory` and `parameters`.
- What the verbs call: `adapt`, which wraps a model in one of the adapters.
- What serves a model that has no fast path: `from_step`.
- Parts for the built-in models: `service`, `shortfall`, `stock_range`, `order_up_to_process` and `regimes`.
"""
