"""What is the optimal policy?

Read `review_process.py` first: it is the decision process from one review to the next, on any `StateTable`.
`order_limits.py` proves which orders and positions need not be considered, and `all_orders_states.py` and
`all_orders_process.py` fill in the process for all that remain. `backup.py` sets out the Bellman backup, and names the
modules that compute it.
"""
