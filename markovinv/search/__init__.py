"""Searches for the best policy. They see a model only through its adapter.

``base_stock`` holds the verb `best_base_stock`, which chooses a search from the arguments and the model's
``cost_structure``:

    Case                                                        Module
    a `CostShape` that is monotone or convex, or has a floor    branch_and_bound
    a service target, and a `CostShape` that is monotone        bisection
    any other `CostShape`, or ``levels=``                       exhaustive
    a `CriticalFractile`, for one site or the last of several   critical_fractile
    ``method="sample-path"``                                    sample_path
    ``method="simulation"``                                     simulated
    a model's own heuristic, or ``method="steepest-descent"``   heuristic

``family`` holds the verb `best_policy`, for which ``long_run`` chooses from the arguments and the model's
``policy_families``:

    Case                                                        Search
    a base-stock family, and no ranges                          `cheapest_level`, in base_stock
    a `Family` with a ``search``                                the model's own
    a range for every parameter                                 exhaustive, in direct_search
    some ranges left to the model                               local, in direct_search
    some ranges left to the model, and a service target         constrained
    some ranges left to the model, and a horizon or a discount  total_cost

``simulated_reorder_point`` serves `plan`, for an item with a fixed cost whose chain is too large.

The other modules are shared. A search evaluates *candidates* and keeps the best so far, the *incumbent*. An exact cost
is known only between bounds, which ``cost_comparison`` and ``target`` narrow no further than a decision needs.
``level_evaluator`` and ``level_bounds`` turn a `CostShape` into lower bounds on other levels, ``parameter_space`` lists
the policies of a family, and ``common_random_numbers`` compares simulated levels. ``result``, ``trace`` and ``picture``
hold and draw the answer.
"""
