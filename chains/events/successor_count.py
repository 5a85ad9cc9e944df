"""Counts the successors of one state without listing them, so that a chain far too large is refused at once.

Once the state and the action are given, the tables fall into groups that share no random wire. The groups turn out
independently, so the numbers of their outcomes multiply.
"""

import math

import numpy as np

from chains.arrays import Floats, Integers
from chains.events.combinations import distinct
from chains.events.policy_checks import chosen_branches
from chains.events.tables import Columns, Table, Tables

# A group with more paths than this is not followed.
_MOST_PATHS = 100_000


def least_successors(tables: Tables, key: Integers, action: Floats) -> int:
    """A lower bound on the number of states that may follow this one. It is 1 if the action is not offered."""
    certain = tables.first_columns(tables.grid.codes(key), 1)
    requests = dict(zip(tables.decisions, action.T, strict=True))
    groups: list[list[int]] = []
    for step, table in enumerate(tables.steps):
        if table.kind == "draw" or not certain.keys() >= set(table.reads):
            joined = [group for group in groups if any(tables.steps[own].writes.keys() & table.reads for own in group)]
            groups = [group for group in groups if group not in joined]
            groups.append(sorted([*(own for group in joined for own in group), step]))
            continue
        branch = table.rows(certain, 1)
        if table.kind == "decision":
            branch = chosen_branches(tables, table, branch, requests[table.variable])
        if branch[0] < 0:
            return 1
        certain |= {wire: codes[branch] for wire, codes in table.writes.items()}
    return math.prod(_outcome_count(tables, [tables.steps[step] for step in group], certain) for group in groups)


def _outcome_count(tables: Tables, group: list[Table], certain: Columns) -> int:
    """How many combinations a group can leave in the next state, or 1 if it is too large to follow."""
    columns: Columns = {}
    count = 1
    for step, table in enumerate(group):
        if count * table.most_branches > _MOST_PATHS:
            return 1
        given = {wire: np.repeat(certain[wire], count) for wire in table.reads if wire in certain}
        branches = table.branches(table.rows(columns | given, count))
        ends = table.columns_after(columns, branches, tables.live(group[step + 1 :]))
        columns, count, _ = distinct(tables, ends, len(branches.indices))
    return count
