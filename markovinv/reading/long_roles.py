"""Which column of a long table holds the quantities, and which name the item."""

import numpy as np

from markovinv.reading import titles
from markovinv.reading.options import NO_KEYS, Reading, flag, listed
from markovinv.reading.quantities import rough_numbers
from markovinv.reading.table import Table
from markovinv.reading.words import folded, names_item, names_quantity, names_time

# So full a grid of items and dates, with no pair twice, is a panel: its other columns describe a period.
_PANEL_SHARE = 0.8
_PANEL_DATES = 8


def choose_quantity_column(table: Table, reading: Reading, rest: list[int]) -> int:
    if reading.quantity_column:
        return table.find_column(reading.quantity_column)
    header = table.header
    numeric = [place for place in rest if table.is_numeric(place) and not names_time(header[place])]
    named = [place for place in numeric if titles.names_sales(header[place])]
    clear = [place for place in named if names_quantity(header[place]) or titles.is_plainly_sales(header[place])]
    unnamed = [place for place in numeric if not (names_item(header[place]) or titles.is_auxiliary(header[place]))]
    found = [place for place in clear if not any(_is_money(table, place, other) for other in clear)] or unnamed
    if len(found) == 1 and clear and not titles.is_plainly_sales(header[found[0]]):
        found += [place for place in unnamed if place not in found and _could_be_counts(table, place)]
    if len(found) != 1:
        found = found or numeric or rest
        guess = max(found, key=lambda place: (titles.is_plainly_sales(header[place]), place in named, -place))
        names = listed([table.name_of(place) for place in found])
        doubt = f"which of {names}" if len(found) > 1 else f"whether {names}"
        reading.ask(
            f"cannot tell {doubt} holds the quantities sold; pass {flag('quantity_column')}",
            quantity_column=table.name_of(guess),
        )
        return guess
    return found[0]


def choose_key_columns(table: Table, reading: Reading, rest: list[int], dates: list[int]) -> list[int]:
    """Another column could be part of the item's name, or a detail of the sale. It is harmless if it splits no item."""
    header = table.header
    rest = [place for place in rest if not (names_time(header[place]) or _is_detail(table, place))]
    if own := [place for place in rest if folded(header[place]) == "unique id"]:
        return own
    named = [place for place in rest if names_item(header[place]) and not titles.names_document(header[place])]
    counters = [
        place for place in named if folded(header[place]) == "id" and table.count_distinct([place]) == len(table.cells)
    ]
    if len(counters) < len(named):
        named, rest = ([place for place in places if place not in counters] for places in (named, rest))
    repeats = not named and table.count_distinct(dates) < len(table.cells)
    if not named and len(rest) == 1 and (not table.is_numeric(rest[0]) or table.count_distinct(rest) == 1 or repeats):
        return rest
    keys, doubtful = _without_rivals(table, named)
    others = [place for place in rest if place not in named]
    count = table.count_distinct(keys) if others else 0
    splitting = [place for place in others if not keys or table.count_distinct([*keys, place]) > count]
    if splitting and keys and table.count_distinct([*keys, *dates]) == len(table.cells):
        periods = table.count_distinct(dates)
        if periods >= _PANEL_DATES and len(table.cells) >= _PANEL_SHARE * count * periods:
            splitting = []
    if doubtful := doubtful + splitting:
        names = listed([table.name_of(place) for place in doubtful])
        keys = sorted(
            keys + [place for place in splitting if _completes_a_panel(table, keys, place, dates)] or others[:repeats]
        )
        reading.ask(
            f"cannot tell whether {names} {'are' if len(doubtful) > 1 else 'is'} part of the item; "
            f"name its columns with {flag('keys')}",
            keys=tuple(map(table.name_of, keys)) or NO_KEYS,
        )
    return keys


def _without_rivals(table: Table, named: list[int]) -> tuple[list[int], list[int]]:
    """Two columns may both name the product, or both the store. They are rivals if they disagree on what is one."""
    keys, doubtful = list(named), []
    for is_place in (False, True):
        own = [
            p
            for p in named
            if titles.names_location(table.header[p]) == is_place and not titles.names_group(table.header[p])
        ]
        if len(own) < 2:
            continue
        firmness = {place: titles.key_strength(table.header[place]) for place in own}
        counts, together = {place: table.count_distinct([place]) for place in own}, table.count_distinct(own)
        firmest = [place for place in own if firmness[place] == max(firmness.values())]
        if is_place:
            firmest = [place for place in own if firmness[place]] or firmest
        # Of two codes, one may be the other's group. Of two plain titles, one may be a line's number.
        sizes = [table.count_distinct(firmest)] if is_place else [counts[place] for place in firmest]
        if (max(sizes) if firmness[firmest[0]] > 1 else min(sizes)) < together:
            best = firmest if is_place else [min(firmest, key=table.is_numeric)]
            doubtful += [place for place in own if place not in best]
    return [place for place in keys if place not in doubtful], doubtful


def _completes_a_panel(table: Table, keys: list[int], place: int, dates: list[int]) -> bool:
    count = table.count_distinct([*keys, place])
    return table.count_distinct([*keys, place, *dates]) == len(table.cells) >= 4 * count


def _is_detail(table: Table, place: int) -> bool:
    title, is_value = table.header[place], table.holds_numbers_or_flags(place)
    return (titles.is_auxiliary(title) and (is_value or not names_item(title))) or (
        is_value and titles.names_sales(title)
    )


def _could_be_counts(table: Table, place: int) -> bool:
    title = table.header[place]
    is_label = titles.names_code(title) or titles.names_document(title) or titles.names_group(title)
    return not (is_label or np.any(rough_numbers(table.sample[:, place]) % 1 > 0))


def _is_money(table: Table, place: int, other: int) -> bool:
    """Beside a quantity, "sales" is its worth, if the numbers bear that out."""
    if names_quantity(table.header[place]) or not names_quantity(table.header[other]):
        return False
    worth, units = (np.abs(rough_numbers(table.sample[:, each])) for each in (place, other))
    if np.any(worth % 1 > 0) and not np.any(units % 1 > 0):
        return True
    is_sold = units > 0
    is_priced = (
        is_sold.any() and not np.any(worth[~is_sold] > 0) and np.mean(worth[is_sold] >= 2 * units[is_sold]) > 0.8
    )
    return bool(is_priced and titles.is_plainly_sales(table.header[other]))
