"""The engine for event models, whose period is a list of decisions, random draws and plain functions.

Each event touches only a few variables. So it is tabulated once over just those, and the small tables are applied one
after another, each along its own axes of the array of values. The transition matrix of the decision process is never
formed. This is the Kronecker form of Plateau's stochastic automata networks (Stewart, *Introduction to the Numerical
Solution of Markov Chains*, chapter 9).

Read the files in this order. A word in brackets is defined at the top of that file.

What a model is
    `kinds.py` has the events that a user writes.
    `grid.py` numbers the states (slot, code, key, index).
    `interpreter.py` works out a period by calling the events. It is the plainest statement of what they mean.

From events to tables, after which no user code runs but the policy
    `tables.py` is the result (wire, table, row, branch, amount, fault).
    `tabulation.py` builds it, with `scope.py` to resolve names, `calls.py` to call the functions, and `encoding.py` to
    check what they return.
    `combinations.py` has the array operations on lists of combinations of wires.

Evaluating a given policy
    `batched_policy.py` asks a policy about many states.
    `policy_checks.py` matches its answers with the choices of the decisions (request).
    `transitions.py` walks the tables forward from given states (segment, path).
    `policy_evaluation.py` repeats that over all the states that the policy reaches.

Simulating a given policy
    `simulator_kernel.py` looks periods up in the tables, which `simulator_program.py` packs for it.
    `simulator.py` runs it, and feeds it the policy's actions.
    `runs.py` simulates many short runs side by side, for the distribution of a total.

Optimising
    `scheduling.py` orders the tables, and splits them into those that decide and the rest.
    `action_sets.py` lists the actions from the first part (action, context, pair).
    `stages.py` turns the rest into sparse matrices (stage, lane).
    `kernel.py` applies both as a Bellman backup (run), in the order in memory that `layout.py` chooses.
    `successor_kernel.py` runs the same arrays forward, to find where states lead.
    `operator.py` puts these together.
    `reachability.py` finds the states that matter (safe periods).
    `process.py` presents the operator on those states to the solvers of `chains.decisions`.
"""
