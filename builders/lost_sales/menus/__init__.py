"""What is the best policy that places only a few sizes of order, its *menu*?

A short menu leaves far fewer pipelines, so it reaches longer lead times than the optimum does. Read `search.py`
first: it chooses a menu (`trials.py`), solves it (`solving.py`) and bounds the gap to the optimum (`relaxations.py`).
`optimum.py` serves ``optimal_policy(model, orders=...)``.

Beneath them, `truncation.py` says which states are kept, `layout.py` and `states.py` index them, and `process.py`
applies the Bellman backup of `kernel.py`. A solved policy is a `table.MenuTable`, and `reachable.py` prepares its
evaluation.
"""
