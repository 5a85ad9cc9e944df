"""Tells the role of a column from its title.

An *auxiliary* column stands beside the sales and could pass for them: money, stock, forecasts, flags and statistics.
No list of words is complete, so the callers ask the user where the titles leave a doubt.
"""

import re
from collections.abc import Iterable
from enum import IntEnum

from markovinv.reading.text.words import QUANTITY_WORDS, folded, mentions, names_item, names_money

_SALES_WORDS = QUANTITY_WORDS + "|sales|sale|y|ventes|ventas|verkauf|usage|consumption"
# These do not change what a title means, as in "Total daily sales".
_FILLER_WORDS = (
    "total|sum|net|of|in|number|num|no|nr|count|daily|weekly|monthly|items?|products?|unit|ea|each|"
    "actuals?|shipped|invoiced|order|ordered"
)
_AUXILIARY_WORDS = (
    "stock|instock|inventory|on ?hand|soh|bestand|lagerbestand|balance|available|received|safety|reorder|"
    "moq|pack|lead ?time|forecasts?|forecasted|predicted|prediction|yhat|prognose|budget|target|plan|planned|"
    "lost|cumulative|ytd|lag|discount|margin|profit|tax|weight|rate|percent|pct|share|"
    "promo|promotion|onpromotion|flag|holiday|temperature|"
    "min|max|minimum|maximum|mean|average|avg|median|std|stdev|stddev|sd|cv2?|variance|normali[sz]ed|scaled"
)
_LOCATION_WORDS = "store|shop|site|location|warehouse|branch|depot|filiale"
_GROUP_WORDS = "category|cat|class|group|family|type|brand|dept|department|segment|region|division|size|colou?r"
_CODE_WORDS = "id|code|key|ref"
_NAME_WORDS = "name|description|desc|title|text|label|bezeichnung"
_RECENT_WORDS = "latest|newest|recent|current|this|last|previous|prior|now|today|actual|aktuell|[wmq]td"


class KeyStrength(IntEnum):
    """How surely a column tells items apart, to judge by its title."""

    NAME = 0  # "Product description"
    PLAIN = 1  # "Product"
    CODE = 2  # "Product code"
    STOCK_CODE = 3  # "SKU"


def key_strength(title: str) -> KeyStrength:
    if mentions(_NAME_WORDS, title):
        return KeyStrength.NAME
    if mentions("sku|ean|upc|gtin|stock ?code", title):
        return KeyStrength.STOCK_CODE
    return KeyStrength.CODE if mentions(_CODE_WORDS, title) else KeyStrength.PLAIN


def names_sales(title: str) -> bool:
    """Whether the title could be that of the sales, as both "Units sold" and "Units returned" could."""
    return mentions(_SALES_WORDS, title) and not (is_auxiliary(title) or names_item(title))


def is_plainly_sales(title: str) -> bool:
    """Whether the title names the sales and nothing else, as "Units sold" does and "Units returned" does not."""
    return names_sales(title) and _has_only(f"{_SALES_WORDS}|{_FILLER_WORDS}", title)


def is_auxiliary(title: str) -> bool:
    """Whether the title names money, stock, a forecast, a flag or a statistic."""
    if not (names_money(title) or mentions(_AUXILIARY_WORDS, title)) or names_code(title):
        return False
    # The last word decides: a "stock item" is an item, and "item stock" is stock.
    return not (names_item(title) and names_item(folded(title).split()[-1]))


def is_plainly_auxiliary(title: str) -> bool:
    """Whether the title is auxiliary and nothing else, as "Unit price" is and an item called "Stock cube" is not."""
    known_words = f"{_AUXILIARY_WORDS}|{_FILLER_WORDS}|{_SALES_WORDS}|price|cost|revenue|is|on|level"
    return is_auxiliary(title) and _has_only(known_words, title)


def is_plainly_key(title: str) -> bool:
    """Whether the title names a key and nothing else, as "Product code" does and an item "Product 7" does not."""
    qualifiers = f"{_CODE_WORDS}|no|nr|number|unique|{_NAME_WORDS}"
    other_words = [word for word in folded(title).split() if not re.fullmatch(qualifiers, word)]
    return names_item(title) and all(map(names_item, other_words))


def is_generic(title: str) -> bool:
    """Whether the title has only words such as "code" and "amount", which no item would be called."""
    return bool(folded(title)) and _has_only(f"{_CODE_WORDS}|amount|value|count|volume", title)


def names_location(title: str) -> bool:
    return mentions(_LOCATION_WORDS, title)


def names_group(title: str) -> bool:
    """Whether the title names a class of items, such as a brand or a region."""
    return mentions(_GROUP_WORDS + "|product line", title)


def names_code(title: str) -> bool:
    return mentions(_CODE_WORDS + "|no|nr|number", title)


def names_document(title: str) -> bool:
    """Whether the title names the numbering of an order or an invoice, as "Order item" and "Line item" do."""
    return mentions("order|invoice|transaction|document|line|position|pos|row", title) and not names_group(title)


def names_receipt(title: str) -> bool:
    """Whether the title is that of a sale's own number. "Orders" is not, since it may be the units ordered."""
    return mentions("invoice|transaction|receipt|ticket|basket|bill|document|line|row|customer|beleg|bon", title)


def describes_an_item(title: str, other_titles: Iterable[str]) -> bool:
    """Whether the title names the price, flag or stock of another column's item, as PROMO_A does of QTY_A."""
    role_words = f"{_AUXILIARY_WORDS}|{_SALES_WORDS}|{_FILLER_WORDS}|price|cost|revenue|is|on"

    def item_in(text: str) -> list[str]:
        return [word for word in folded(text).split() if not re.fullmatch(role_words, word)]

    if not (is_auxiliary(title) and item_in(title)):
        return False
    return any(item_in(other) == item_in(title) and not is_auxiliary(other) for other in other_titles)


def names_recent(title: str) -> bool:
    """Whether the title could be a recent period that is named in words, such as "latest"."""
    return mentions(_RECENT_WORDS, title) and not is_auxiliary(title)


def _has_only(words: str, title: str) -> bool:
    return all(re.fullmatch(words, word) for word in folded(title).split())
