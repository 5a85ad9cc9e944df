"""Totals and probabilities until a goal, for chains and decision processes alike: the graph first, then the numbers.

`graph` and `qualitative` settle what the graph decides. What remains is a `totals.GoalProblem`. A decision process
takes it to `shortest_path`, and a chain to `chain_totals`. Both hand a large problem to `by_components`, which drives
`pass_kernel`, and a small or stiff one to an elimination: for a process, through the policy iteration of `exact`.
"""
