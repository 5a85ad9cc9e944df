"""Infinite or very large state spaces, solved on a finite range that is widened until it is wide enough.

A model chooses its own range, and makes it grow with ``problem.widening``. `widening` has the one loop that raises that
count. What "wide enough" means depends on the question, and each question has its stopping rule:

- `given_policy`: the policy stays within the range, or all but a negligible probability does.
- `optimum`: the range is proven, or the effect of its boundary is bounded, or the optimal cost has stopped changing.
"""
