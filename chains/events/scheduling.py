"""Chooses the order in which a Bellman backup works through the tables.

Tables that do not depend on each other may be applied in any order. The order decides how many wires are in play at
once, and so how large the arrays are. The order in which the user listed the events only says what happens.
"""

from typing import NamedTuple

from chains.events.tables import Table


class Schedule(NamedTuple):
    """The tables of a period, in two parts.

    Attributes
    ----------
    deciding : list
        The decisions, the functions that depend on a decision but on no draw, and all that those depend on. They
        make up the action sets.
    remaining : list
        All other tables, which become the stages. Each draw comes as late as it can, and each function as soon as
        all the wires that it reads are in play.
    """

    deciding: list[Table]
    remaining: list[Table]


def schedule(steps: list[Table]) -> Schedule:
    ancestors = _ancestors(steps)
    deciding: set[int] = set()
    for step in range(len(steps)):
        with_ancestors = ancestors[step] | {step}
        kinds = {steps[other].kind for other in with_ancestors}
        if "decision" in kinds and "draw" not in kinds:
            deciding |= with_ancestors
    remaining = _order_of_remaining(steps, ancestors, deciding)
    return Schedule([steps[step] for step in sorted(deciding)], [steps[step] for step in remaining])


def _ancestors(steps: list[Table]) -> list[set[int]]:
    """For each table, the earlier ones on whose wires it depends, directly or not."""
    writer = {wire: step for step, table in enumerate(steps) for wire in table.writes}
    ancestors: list[set[int]] = []
    for table in steps:
        parents = {writer[wire] for wire in table.reads if wire in writer}
        ancestors.append(parents.union(*(ancestors[parent] for parent in parents)))
    return ancestors


def _order_of_remaining(steps: list[Table], ancestors: list[set[int]], deciding: set[int]) -> list[int]:
    order: list[int] = []
    placed = set(deciding)
    in_play: set[int] = set()

    def draws_last(step: int) -> tuple[bool, int]:
        return steps[step].kind == "draw", step

    def place(step: int) -> None:
        for ancestor in sorted(ancestors[step], key=draws_last):
            if ancestor not in placed:
                place(ancestor)
        # Placing an ancestor may have placed this table too.
        if step in placed:
            return
        order.append(step)
        placed.add(step)
        in_play.update(steps[step].reads, steps[step].writes)
        for other, table in enumerate(steps):
            if other not in placed and table.kind == "function" and in_play.issuperset(table.reads):
                place(other)

    for step in sorted(range(len(steps)), key=draws_last):
        place(step)
    return order
