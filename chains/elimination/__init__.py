"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman, or GTH), accurate in every entry.

Read the files in this order:

`factors.py`
    The notation, the recursion, and what an elimination yields.
`banded.py`
    That recursion in plain NumPy, for small chains.
`dissection.py`, `frontal_kernel.py`, `substitution_kernel.py`
    The compiled steps for large chains: choosing an order, eliminating in it, and solving with the factors.
`frontal.py`
    The code that drives those three.
`choice.py`
    The entry points, which choose among these.
"""
