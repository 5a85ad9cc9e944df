"""Decides which column of a long table holds the quantities, and which columns are the keys that name the item.

A *panel* is a table with one row for nearly every item and date, and never two.
"""

import numpy as np

from markovinv.reading.options import NO_KEYS, NO_QUANTITY, Reading, flag, listed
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
# Fewer rows than this may have rising quantities by chance.
_ROWS_TO_SHOW_A_COUNTER = 8
_LEAST_SERIAL_NUMBER = 10_000


def counts_rows(table: Table, reading: Reading) -> bool:
    """Whether the user said that no column has the quantities, so that each row is one unit."""
    return reading.quantity_column == NO_QUANTITY and NO_QUANTITY not in table.header


def choose_quantity_column(table: Table, reading: Reading, free: list[int], dates: list[int]) -> int | None:
    """Return the one of the `free` columns that holds the quantities sold, and ask unless exactly one fits."""
    if reading.quantity_column:
        return None if counts_rows(table, reading) else table.find_column(reading.quantity_column)
    header = table.header
    numeric = [column for column in free if table.is_numeric(column) and not names_time(header[column])]
    candidates = _quantity_candidates(table, numeric)
    if candidates and all(_labels_the_sales(table, column, dates) for column in candidates):
        names = listed([table.name_of(column) for column in candidates])
        reading.ask(
            f"{names} seems to number or group the sales, and no other column holds the quantities; pass "
            f"{flag('quantity_column')}, with {NO_QUANTITY} if each row is one unit",
            quantity_column=NO_QUANTITY,
        )
        return None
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


def _labels_the_sales(table: Table, column: int, dates: list[int]) -> bool:
    """Whether a numeric column that is not titled as the sales is a code, a receipt's number, or a running number."""
    title = table.header[column]
    if titles.names_sales(title):
        return False
    numbers = rough_numbers(table.sample[:, column])
    if has_fractions(numbers):
        return False
    if titles.names_receipt(title) or titles.names_group(title):
        return True
    # "Number" alone may well be the number sold.
    if titles.names_code(title) and (titles.names_document(title) or titles.key_strength(title) >= KeyStrength.CODE):
        return True
    if _has_each_value_once_a_date(table, column, dates):
        return True
    numbers = numbers[np.isfinite(numbers)]
    distinct = np.unique(numbers)
    if len(numbers) < _ROWS_TO_SHOW_A_COUNTER or len(distinct) < 3:
        return False
    steps = np.diff(numbers)
    is_sorted = bool((steps >= 0).all() or (steps <= 0).all())
    # Sales are spread widely for their size. Serial numbers lie close together, far from 0.
    is_serial = (
        distinct[0] >= _LEAST_SERIAL_NUMBER
        and np.median(np.diff(distinct)) == 1
        and np.ptp(distinct) < distinct[0] / 10
    )
    return is_sorted or bool(is_serial) or (len(distinct) == len(numbers) == np.ptp(distinct) + 1)


def _has_each_value_once_a_date(table: Table, column: int, dates: list[int]) -> bool:
    """That is how the code of an item or of a group behaves. With a single date or value, anything would."""
    value_count = len(set(table.sample[:, column]))
    if value_count < 2 or any(not table.is_numeric(other) for other in table.columns_except(dates)):
        return False
    date_count = table.count_distinct(dates)
    return date_count > 2 and len(table.cells) == value_count * date_count and table.identifies_rows([column, *dates])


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
    elif row_ids and len(table.cells) > table.count_distinct(dates):
        # Each row would be an item that sold once, so the id more likely numbers the rows.
        guess = others[:1]
        question = f"{table.name_of(row_ids[0])!r} differs in every row, so it names no item; pass {flag('keys')}"
        reading.ask(question, keys=tuple(map(table.name_of, guess)) or NO_KEYS)
        return guess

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
