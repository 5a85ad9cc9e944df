"""The engine for event models, whose period is a list of decisions, random draws and plain functions.

Each event touches only a few variables. So it is tabulated once over just those, and the small tables are applied one
after another, each along its own axes of the array of values. The transition matrix of the decision process is never
formed. This is the Kronecker form of Plateau's stochastic automata networks (Stewart, *Introduction to the Numerical
Solution of Markov Chains*, chapter 9).

Read the files in this order. A word in brackets is defined at the top of that file.

What a model is
    `kinds.py` has the events that a user writes.
    `jumps.py` turns a model in continuous time into one of ordinary events.
    `values.py` orders the values of a decision or a draw.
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
    `factored_chain.py` does so without multiplying the draws out, where they have many outcomes.
    `successor_count.py` lets it refuse at once a chain whose first row is already too long.

Simulating a given policy
    `simulator_kernel.py` looks periods up in the tables, which `simulator_program.py` packs for it.
    `simulator.py` runs it, and feeds it the policy's actions.
    `runs.py` simulates many short runs side by side, for the distribution of a total.

Optimising
    `actions.py` numbers the actions (action, choice).
    `backup/` plans and applies the Bellman operator on the whole grid.
    `reachability.py` finds the states that matter (safe periods).
    `process.py` presents the operator on those states to the solvers of `chains.decisions`. `timed_process.py` does so
    for events that read the period of a horizon, and `table_process.py` has what the two share.

`inspection.py` gathers what `check_model` shows.
"""
