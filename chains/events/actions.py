"""Numbers the actions of an event model.

action
    One choice for each decision of the period.
choice
    What the solvers call the number of an action. Its digits are the codes of the decisions, with the first decision
    as the most significant, so the numbers follow the lexicographic order. A number is the same in every state, and an
    action that a state does not offer costs infinitely much there.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from chains.arrays import Floats, Integers
from chains.errors import TooLargeError
from chains.events.grid import KEY_LIMIT
from chains.events.policy_checks import has_names, requests_by_code
from chains.events.tables import Tables


def action_count(tables: Tables) -> int:
    count = tables.size(tables.decisions.values())
    if count >= KEY_LIMIT:
        raise TooLargeError("the decisions have too many combinations to number; offer fewer choices", count)
    return count


def choice_strides(tables: Tables) -> dict[str, int]:
    """What one step in the code of each decision adds to the number of an action."""
    wires = list(tables.decisions.values())
    return {name: tables.size(wires[place + 1 :]) for place, name in enumerate(tables.decisions)}


def decision_codes(tables: Tables, choices: Integers) -> dict[str, Integers]:
    """For each decision, its code in the actions with these numbers."""
    numbers = choices.astype(np.int64)
    strides = choice_strides(tables)
    return {name: numbers // strides[name] % tables.size([wire]) for name, wire in tables.decisions.items()}


def decision_values(tables: Tables, choices: Integers) -> dict[str, NDArray[Any]]:
    """For each decision, what it takes in the actions with these numbers."""
    codes = decision_codes(tables, choices)
    by_code = {
        name: np.fromiter(tables.values[wire], object) if has_names(tables, name) else np.array(tables.values[wire])
        for name, wire in tables.decisions.items()
    }
    return {name: by_code[name][codes[name]] for name in codes}


def requests_of(tables: Tables, choices: Integers) -> Floats:
    """The actions with these numbers as `transitions` takes them, with a column for each decision."""
    columns = [requests_by_code(tables, name)[codes] for name, codes in decision_codes(tables, choices).items()]
    return np.array(columns, np.float64).reshape(len(columns), len(choices)).T
