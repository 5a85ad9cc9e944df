"""All that follows from a model's one-period step, in plain Python: what serves a verb when there is no fast path.

`transitions` calls the step and checks it. `enumeration` builds the chain of a policy, and the decision process on the
orders of `action_sets`. `measures` gives a chain's long-run averages. `total_cost` serves a horizon or a discount, and
`simulator` a simulation.
"""
