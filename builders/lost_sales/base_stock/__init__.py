"""What does a base-stock level cost?

Read `chain.py` first. It chooses among a stored matrix (`sparse_matrix.py`), a matrix-free step (`operator.py`) and
a faster sweep in place (`in_place_sweep.py`), all in the order of states that `state_order.py` sets out. `costs.py`
turns the chain's averages into costs, and gives the bounds that the search for the best level uses.
"""
