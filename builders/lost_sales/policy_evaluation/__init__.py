"""What does a given policy cost, other than base stock?

Read `chain.py` first. It evaluates a policy exactly: as a table of orders (`table.py`) on the decision process of
`optimum/`, or else by enumerating the states that it reaches. `simulator.py` simulates the built-in policies, base
stock among them. The compiled loops of both are in `kernel.py`.
"""
