"""The long-run average reward of a chain, its gain, between lower and upper bounds that narrow on request.

``span_bounds``      Bounds on the gain from repeated products with the transition matrix, which need not be stored.
``sweeps``           Those products, taken a few steps at a time.
``relative_values``  The gain and the bias of a stored chain, from a direct solve of the Poisson equation.
``multichain``       Bounds on the gain from a given start, where the chain may have several recurrent classes.
``semi_markov``      The same per unit of time, where steps take different times.
``measures``         Named linear combinations of gains, such as a cost, each narrowed only as far as it is needed.
"""
