"""Matches what a policy asks for with the choices of a decision, and raises the errors that a policy can meet.

A *request* is the number that a policy gives for one decision. It is a float, and need not be one of the choices.
Where the choices are names, it is the code of the name.
"""

from typing import NoReturn

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.errors import InputError
from chains.events.grid import positions_in
from chains.events.tables import Table, Tables
from chains.events.values import are_numbers, values_text
from chains.ties import FORMULA_TIE
from chains.truncation.given_policy import OutOfRangeError


def has_names(tables: Tables, decision: str) -> bool:
    return not are_numbers(tables.values[tables.decisions[decision]])


def requests_by_code(tables: Tables, decision: str) -> Floats:
    """The request that asks for each value of a decision."""
    values = tables.values[tables.decisions[decision]]
    return np.array(range(len(values)) if has_names(tables, decision) else values, np.float64)


def request_codes(tables: Tables, decision: Table, requests: Floats | Integers) -> Integers:
    """The code of each request among the values of a decision, or -1 if no row could serve it.

    A decision with `cut` rounds a request down to the nearest of its values.
    """
    values = requests_by_code(tables, decision.variable)
    if (values % 1).any():
        # A price that was worked out in another way may differ from a choice by rounding.
        codes = np.searchsorted(values, requests + FORMULA_TIE * np.abs(requests), side="right") - 1
        is_served = np.isfinite(requests) if decision.cut else np.isclose(values[codes], requests, FORMULA_TIE, 0)
        return np.where(is_served, codes, -1)
    if not decision.cut:
        return positions_in(values, requests)
    is_whole = requests == np.floor(requests)
    return np.where(is_whole, np.searchsorted(values, requests, side="right") - 1, -1)


def branch_by_request(tables: Tables, decision: Table, may_cut: bool = True) -> Integers:
    """The branch that each row of a decision takes for each code of a request, or -1 if it has no such choice."""
    ((wire, codes),) = decision.writes.items()
    rows = np.arange(len(decision))
    branches = decision.branches(rows)
    taken = np.full((len(decision), tables.size([wire])), -1, np.int32)
    taken[np.repeat(rows, branches.counts), codes] = branches.indices
    if decision.cut and may_cut:
        # The branches of a row rise with their choices, so this fills each gap with the next smaller choice.
        return np.maximum.accumulate(taken, axis=1)
    return taken


def chosen_branches(
    tables: Tables, decision: Table, rows: Integers, requests: Floats | Integers, may_cut: bool = True
) -> Integers:
    """The branch that each request takes from its row, or -1 if the row has no such choice."""
    codes = request_codes(tables, decision, requests)
    return np.where(codes < 0, -1, branch_by_request(tables, decision, may_cut)[rows, codes])


def invalid_request(tables: Tables, decision: Table, row: int, request: float, state: Integers) -> InputError:
    """The error for a request that a row cannot serve. `state` has the value of each slot."""
    ((wire, codes),) = decision.writes.items()
    branches = decision.branches(np.array([row]))
    choices = [tables.values[wire][code] for code in codes[branches.indices]]
    is_named = has_names(tables, decision.variable)
    asked = shown(tables.values[wire][int(request)]) if is_named else f"{request:g}"
    label = tables.grid.labels(state[np.newaxis])[0]
    message = (
        f"the policy gave {decision.variable}={asked} in state {shown(label)}, but {decision.name} "
        f"offers {values_text(choices)}"
    )
    if not is_named and request > choices[-1] and request % 1 == 0:
        return OutOfRangeError(f"{message}; offer more, or pass cut=True to that Decide, to cut the policy's choice")
    return InputError(message)


def require_usable_rows(tables: Tables, table: Table, rows: Integers) -> None:
    """Raise an error for the first of these rows that has a fault or is forbidden."""
    if not table.is_faulty_or_forbidden.any():
        return
    unusable = rows[table.is_faulty_or_forbidden[rows]]
    if not len(unusable):
        return
    row = int(unusable[0])
    if row in table.faults:
        raise table.faults[row]
    codes = np.unravel_index(row, table.shape) if table.shape else ()
    values = tuple(tables.values[wire][code] for wire, code in zip(table.reads, codes, strict=True))
    raise InputError(f"the policy does what {table.name} forbids by an infinite cost, at {shown(values)}")


def raise_error_of_period(tables: Tables, state: tuple[int, ...], action: Floats, codes: Integers) -> NoReturn:
    """Raise the error at which a simulated period stopped.

    `action` has the request for each decision, and `codes` has the code of each wire as far as the period got.
    """
    columns = {wire: codes[[wire]] for wire in range(len(codes))}
    requests = dict(zip(tables.decisions, action, strict=True))
    for table in tables.steps:
        rows = table.rows(columns, 1)
        require_usable_rows(tables, table, rows)
        if table.kind == "decision":
            request = requests[table.variable]
            if chosen_branches(tables, table, rows, np.array([request]))[0] < 0:
                raise invalid_request(tables, table, rows[0], request, np.array(state))
    raise AssertionError("the path has no fault")
