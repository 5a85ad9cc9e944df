"""Decides which column of a long table holds the quantities, and which columns are the keys that name the item.

A *panel* is a table with one row for nearly every item and date, and never two.
"""

import numpy as np

from markovinv.reading.options import NO_KEYS, Reading, flag, listed
from markovinv.reading.table import Table
from markovinv.reading.text import titles
from markovinv.reading.text.quantities import has_fractions, rough_numbers
from markovinv.reading.text.titles import KeyStrength
from markovinv.reading.text.words import folded, names_item, names_quantity, names_time

# A table counts as a panel if it has this share of all pairs of item and date, over at least this many dates.
_PANEL_SHARE = 0.8
_PANEL_DATES = 8
# A column is guessed to be a key only if the items then have at least this many rows on average.
_ROWS_PER_ITEM = 4
# A column looks like revenue if it is at least this many times the quantity, in more than this share of the sales.
_LEAST_PRICE = 2
_PRICED_SHARE = 0.8


def choose_quantity_column(table: Table, reading: Reading, free: list[int]) -> int:
    """Return the one of the `free` columns that holds the quantities sold, and ask unless exactly one fits."""
    if reading.quantity_column:
        return table.find_column(reading.quantity_column)
    header = table.header
    numeric = [column for column in free if table.is_numeric(column) and not names_time(header[column])]
    candidates = _quantity_candidates(table, numeric)
    if len(candidates) == 1:
        return candidates[0]

    def plausibility(column: int) -> tuple[bool, bool]:
        title = header[column]
        return titles.is_plainly_sales(title), column in numeric and titles.names_sales(title)

    candidates = candidates or numeric or free
    # Of equally plausible columns, the leftmost is the guess.
    guess = max(sorted(candidates), key=plausibility)
    names = listed([table.name_of(column) for column in candidates])
    doubt = f"which of {names}" if len(candidates) > 1 else f"whether {names}"
    reading.ask(
        f"cannot tell {doubt} holds the quantities sold; pass {flag('quantity_column')}",
        quantity_column=table.name_of(guess),
    )
    return guess


def _quantity_candidates(table: Table, numeric: list[int]) -> list[int]:
    """Return the numeric columns that are titled as the sales, or else all that are not known to be something else."""
    header = table.header
    sales = [column for column in numeric if titles.names_sales(header[column])]
    titled = [column for column in sales if names_quantity(header[column]) or titles.is_plainly_sales(header[column])]
    possible = [column for column in numeric if not (names_item(header[column]) or titles.is_auxiliary(header[column]))]
    candidates = [column for column in titled if not any(_is_revenue(table, column, other) for other in titled)]
    candidates = candidates or possible
    if titled and len(candidates) == 1 and not titles.is_plainly_sales(header[candidates[0]]):
        # A title such as "Units returned" is too weak to rule out the other columns of counts.
        return candidates + [column for column in possible if column not in candidates and _holds_counts(table, column)]
    return candidates


def _holds_counts(table: Table, column: int) -> bool:
    """Whether a numeric column has whole numbers that are not, by its title, codes of some sort."""
    title = table.header[column]
    is_label = titles.names_code(title) or titles.names_document(title) or titles.names_group(title)
    return not (is_label or has_fractions(rough_numbers(table.sample[:, column])))


def _is_revenue(table: Table, column: int, quantity_column: int) -> bool:
    """Whether a column such as "sales" is the money for a column such as "quantity", to judge by their numbers."""
    if names_quantity(table.header[column]) or not names_quantity(table.header[quantity_column]):
        return False
    revenue = np.abs(rough_numbers(table.sample[:, column]))
    units = np.abs(rough_numbers(table.sample[:, quantity_column]))
    if has_fractions(revenue) and not has_fractions(units):
        return True
    is_sold = units > 0
    if not is_sold.any() or np.any(revenue[~is_sold] > 0):
        return False
    priced_share = np.mean(revenue[is_sold] >= _LEAST_PRICE * units[is_sold])
    return bool(priced_share > _PRICED_SHARE) and titles.is_plainly_sales(table.header[quantity_column])


def choose_key_columns(table: Table, reading: Reading, free: list[int], dates: list[int]) -> list[int]:
    """Return those of the `free` columns that name the item.

    Columns titled as an item are keys. Any other column could be a part of the item's name, or a detail of the sale
    such as the customer. That makes no difference if it splits no item, and otherwise the user is asked.
    """
    header = table.header
    free = [column for column in free if not (names_time(header[column]) or _is_detail_of_sale(table, column))]
    unique_id = [column for column in free if folded(header[column]) == "unique id"]
    if unique_id:
        return unique_id

    titled = [column for column in free if names_item(header[column]) and not titles.names_document(header[column])]
    others = [column for column in free if column not in titled]
    row_ids = [column for column in titled if folded(header[column]) == "id" and table.identifies_rows([column])]
    if len(row_ids) < len(titled):
        titled = [column for column in titled if column not in row_ids]

    # If dates repeat and no column is titled as an item, some other column presumably tells the items apart.
    lacks_a_key = not titled and not table.identifies_rows(dates)
    is_only_choice = not titled and len(others) == 1
    if is_only_choice and (not table.is_numeric(others[0]) or table.count_distinct(others) == 1 or lacks_a_key):
        return others

    conflicting = _conflicting_keys(table, titled)
    keys = [column for column in titled if column not in conflicting]
    splitting = _columns_that_split_items(table, keys, others, dates)
    doubtful = conflicting + splitting
    if not doubtful:
        return keys

    guess = sorted(keys + [column for column in splitting if _completes_the_keys(table, keys, column, dates)])
    if not guess and lacks_a_key:
        guess = others[:1]
    names = listed([table.name_of(column) for column in doubtful])
    verb = "are" if len(doubtful) > 1 else "is"
    reading.ask(
        f"cannot tell whether {names} {verb} part of the item; name its columns with {flag('keys')}",
        keys=tuple(map(table.name_of, guess)) or NO_KEYS,
    )
    return guess


def _is_detail_of_sale(table: Table, column: int) -> bool:
    """Whether a column holds something like a price, a flag or another quantity, and so cannot be a key."""
    title = table.header[column]
    if table.holds_numbers_or_flags(column):
        return titles.is_auxiliary(title) or titles.names_sales(title)
    return titles.is_auxiliary(title) and not names_item(title)


def _conflicting_keys(table: Table, titled: list[int]) -> list[int]:
    """Return the columns that name the product or the location a second time, and divide the rows differently.

    A description that is spelled in two ways for one SKU is an example. As a key it would split that item.
    """
    specific = [column for column in titled if not titles.names_group(table.header[column])]
    locations = [column for column in specific if titles.names_location(table.header[column])]
    products = [column for column in specific if column not in locations]
    return _conflicting_products(table, products) + _conflicting_locations(table, locations)


def _conflicting_products(table: Table, columns: list[int]) -> list[int]:
    if len(columns) < 2:
        return []
    strengths = {column: titles.key_strength(table.header[column]) for column in columns}
    best_strength = max(strengths.values())
    strongest = [column for column in columns if strengths[column] == best_strength]
    counts = [table.count_distinct([column]) for column in strongest]
    # Of two codes, one may be the group of the other, so the finer one is trusted. Of two plain titles, one may be
    # the number of a line, so the coarser one is.
    product_count = max(counts) if best_strength >= KeyStrength.CODE else min(counts)
    if product_count == table.count_distinct(columns):
        return []
    # A column of text is preferred to one of numbers.
    key = min(strongest, key=table.is_numeric)
    return [column for column in columns if column != key]


def _conflicting_locations(table: Table, columns: list[int]) -> list[int]:
    """Return the columns of names, if they tell more locations apart than the other columns do together."""
    names = [column for column in columns if titles.key_strength(table.header[column]) == KeyStrength.NAME]
    keys = [column for column in columns if column not in names]
    if names and keys and table.count_distinct(keys) < table.count_distinct(columns):
        return names
    return []


def _columns_that_split_items(table: Table, keys: list[int], others: list[int], dates: list[int]) -> list[int]:
    """Return those of the other columns that would give more items as keys. In a panel they only describe a period."""
    if not keys or not others:
        return others
    item_count = table.count_distinct(keys)
    splitting = [column for column in others if table.count_distinct([*keys, column]) > item_count]
    if splitting and _is_panel(table, keys, dates, item_count):
        return []
    return splitting


def _is_panel(table: Table, keys: list[int], dates: list[int], item_count: int) -> bool:
    if not table.identifies_rows([*keys, *dates]):
        return False
    date_count = table.count_distinct(dates)
    return date_count >= _PANEL_DATES and len(table.cells) >= _PANEL_SHARE * item_count * date_count


def _completes_the_keys(table: Table, keys: list[int], column: int, dates: list[int]) -> bool:
    """Whether, with this column as a further key, no item has a date twice and the items have several rows each."""
    item_count = table.count_distinct([*keys, column])
    return table.identifies_rows([*keys, column, *dates]) and len(table.cells) >= _ROWS_PER_ITEM * item_count
