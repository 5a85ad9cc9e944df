"""What the title of a column says about its role. No list of words is whole, so what these miss is asked about."""

import re

from markovinv.reading.words import QUANTITY_WORDS, folded, mentions, names_item, names_money

_SALES = QUANTITY_WORDS + "|sales|sale|y|ventes|ventas|verkauf|usage|consumption"
_FILLERS = (
    "total|sum|net|of|in|number|num|no|nr|count|daily|weekly|monthly|items?|products?|unit|ea|each|"
    "actuals?|shipped|invoiced|order|ordered"
)
_ASIDE = (
    "stock|instock|inventory|on ?hand|soh|bestand|lagerbestand|balance|available|received|safety|reorder|"
    "moq|pack|lead ?time|forecasts?|forecasted|predicted|prediction|yhat|prognose|budget|target|plan|planned|"
    "lost|cumulative|ytd|lag|discount|margin|profit|tax|weight|rate|percent|pct|share|"
    "promo|promotion|onpromotion|flag|holiday|temperature|"
    "min|max|minimum|maximum|mean|average|avg|median|std|stdev|stddev|sd|cv2?|variance|normali[sz]ed|scaled"
)
_PLACES = "store|shop|site|location|warehouse|branch|depot|filiale"
_GROUPS = "category|cat|class|group|family|type|brand|dept|department|segment|region|division|size|colou?r"
_CODES = "id|code|key|ref"
_NAMES = "name|description|desc|title|text|label|bezeichnung"
_RECENT = "latest|newest|recent|current|this|last|previous|prior|now|today|actual|aktuell|[wmq]td"


def names_sales(title: str) -> bool:
    return mentions(_SALES, title) and not (is_auxiliary(title) or names_item(title))


def is_plainly_sales(title: str) -> bool:
    """True of "Units sold", but not of "Units returned"."""
    return names_sales(title) and _has_only(f"{_SALES}|{_FILLERS}", title)


def is_auxiliary(title: str) -> bool:
    """True of what stands beside sales and could pass for them: money, stock, forecasts, flags and statistics."""
    if not (names_money(title) or mentions(_ASIDE, title)) or names_code(title):
        return False
    # A "stock item" is an item, and "item stock" is stock.
    return not (names_item(title) and names_item(folded(title).split()[-1]))


def is_plainly_auxiliary(title: str) -> bool:
    """True of "Unit price", but not of an item called "Stock cube"."""
    return is_auxiliary(title) and _has_only(f"{_ASIDE}|{_FILLERS}|{_SALES}|price|cost|revenue|is|on|level", title)


def is_plainly_key(title: str) -> bool:
    """True of "Product code", but not of an item called "Product 7"."""
    words = [word for word in folded(title).split() if not re.fullmatch(f"{_CODES}|no|nr|number|unique|{_NAMES}", word)]
    return names_item(title) and all(map(names_item, words))


def is_generic(title: str) -> bool:
    return bool(folded(title)) and _has_only(f"{_CODES}|amount|value|count|volume", title)


def names_location(title: str) -> bool:
    return mentions(_PLACES, title)


def names_group(title: str) -> bool:
    return mentions(_GROUPS + "|product line", title)


def names_code(title: str) -> bool:
    return mentions(_CODES + "|no|nr|number", title)


def names_document(title: str) -> bool:
    """An order's or an invoice's own numbers, as in "Order item" and "Line item"."""
    return mentions("order|invoice|transaction|document|line|position|pos|row", title) and not names_group(title)


def names_recent(title: str) -> bool:
    return mentions(_RECENT, title) and not is_auxiliary(title)


def key_strength(title: str) -> int:
    """How surely a column tells items apart: 3 for a stock-keeping code, 2 for another code, and 0 for a name."""
    if mentions(_NAMES, title):
        return 0
    return 3 if mentions("sku|ean|upc|gtin|stock ?code", title) else 2 if mentions(_CODES, title) else 1


def _has_only(words: str, title: str) -> bool:
    return all(re.fullmatch(words, word) for word in folded(title).split())
