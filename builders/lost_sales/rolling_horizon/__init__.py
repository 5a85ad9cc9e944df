"""What should be ordered today, when each coming period has a demand of its own?

Only the first order is placed, and the question is asked again at the next review. Read `outlook.py` first: it is the
input. `exact.py` gives the optimal order where the states are few enough. Otherwise `rule.py` gives a good one, from
the distribution of the stock that `projection.py` works out.
"""
