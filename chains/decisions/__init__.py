"""Markov and semi-Markov decision processes, and their solvers.

`problem` says what is asked, and `bellman` what a solver needs of a process. `solving` picks the solver for a
criterion, and is the place to start reading. `process` is the class that users build, and `solution` what they get.
"""
