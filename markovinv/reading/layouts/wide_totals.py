"""Finds the totals in a wide table, by their labels and by adding up the other rows."""

import numpy as np

from chains.arrays import Flags, Floats
from markovinv.reading.cells import Texts
from markovinv.reading.options import Reading, listed
from markovinv.reading.text.words import is_total, mentions_total

_COLUMNS_CHECKED_FIRST = 20
# A row is taken for a total by its numbers alone only if this many of its cells add up two or more positive numbers.
_CONVINCING_SUMS = 3


def find_total_rows(item_keys: Texts, values: Floats, reading: Reading) -> Flags:
    """Return which rows are totals, and add a note on them.

    Besides those that their keys give away, the first and the last of the other rows may be a total under any name.
    """
    is_total_row = _labelled_totals(item_keys, values, reading)
    others = np.flatnonzero(~is_total_row)
    other_values = values[others] if is_total_row.any() else values
    for end in (len(others) - 1, 0):
        if is_sum_of_other_rows(other_values, end):
            is_total_row[others[end]] = True
    if is_total_row.any():
        reading.notes.append(f"left out, as totals: {listed([' '.join(keys) for keys in item_keys[is_total_row]])}")
    return is_total_row


def is_sum_of_other_rows(values: Floats, row: int) -> bool:
    """Whether a row is the sum of all the others, in a way that could hardly be chance."""
    if len(values) < 3:
        return False
    # A few columns rule out nearly every row, without a pass over the whole table.
    first_columns = values[:, :_COLUMNS_CHECKED_FIRST]
    if not np.allclose(np.nansum(first_columns, axis=0), 2 * first_columns[row]):
        return False
    sum_of_others = values.sum(axis=0, where=~np.isnan(values)) - values[row]
    if not np.allclose(sum_of_others, values[row]):
        return False
    is_positive = values > 0
    is_positive[row] = False
    return bool(np.count_nonzero(is_positive.sum(axis=0) > 1) >= _CONVINCING_SUMS)


def _labelled_totals(item_keys: Texts, values: Floats, reading: Reading) -> Flags:
    """Return which rows are called a total, or have keys that suggest one and add up the rows since the last total.

    A key suggests a total if it mentions one or is empty. That alone is not enough: a product may be "Total Care".
    """
    is_total_row = np.zeros(len(item_keys), dtype=bool)
    group_start = 0
    for row, keys in enumerate(item_keys):
        has_total_word = any(map(mentions_total, keys))
        if all(keys) and not has_total_word:
            continue
        group = values[group_start:row]
        least_group_size = 1 if has_total_word else 2
        adds_up = (
            len(group) >= least_group_size and values[row].any() and np.allclose(np.nansum(group, axis=0), values[row])
        )
        if adds_up or any(map(is_total, keys)):
            is_total_row[row] = True
            group_start = row + 1
        elif has_total_word:
            reading.notes.append(f"{' '.join(keys)!r} does not add up the rows above it, so it is taken for an item")
    return is_total_row
