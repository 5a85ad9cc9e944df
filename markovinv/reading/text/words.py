"""Recognises the words for totals, times, items, quantities, stock and money, in several languages.

A list of words is a regular expression of alternatives, and is matched against whole words of the `folded` text.
"""

import re
import unicodedata
from functools import cache, lru_cache

_TOTAL_WORDS = (
    "total|totals|totaal|totale|subtotal|sum|summe|gesamt|gesamtergebnis|ergebnis|somme|suma|"
    "average|avg|mean|итого|合計|合计"
)
_TIME_WORDS = (
    "date|dates|day|week|month|quarter|year|period|time|datetime|timestamp|ds|"
    "datum|monat|woche|jahr|mois|semaine|fecha|mes"
)
_ITEM_WORDS = (
    "item|items|sku|product|products|part|parts|article|artikel|material|store|shop|site|location|warehouse|branch|"
    "depot|ean|upc|gtin|stock ?code|produit|producto|produkt|filiale"
)
QUANTITY_WORDS = "quantity|qty|units|demand|sold|menge|anzahl|absatz|quantite|cantidad|pieces|pcs"
_MONEY_WORDS = "price|cost|revenue|preis|umsatz|eur|usd|gbp"
_STOCK_WORDS = "on ?hand|stock|inventory|soh|qoh|bestand|lagerbestand|voorraad"
_NOT_ON_HAND_WORDS = "min|minimum|max|maximum|safety|target|value|code|id|no|number|date|days|cover|status"
_ON_ORDER_WORDS = (
    "on ?order|ordered|(in ?)?transit|due|arriv[a-z]*|incoming|inbound|pipeline|open|receipts?|bestellt|unterwegs"
)


@lru_cache(maxsize=10_000)
def folded(text: str) -> str:
    """Return the words of a text in lower case, without accents or punctuation. "StoreID" gives "store id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", text)
    if not spaced.isascii():
        decomposed = unicodedata.normalize("NFKD", spaced)
        spaced = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def mentions(words: str, text: str) -> bool:
    """Whether the text holds any of the words, which are given as in ``"price|cost"``."""
    return bool(_pattern_for(words).search(folded(text)))


@cache
def _pattern_for(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({words})\b")


def is_total(text: str) -> bool:
    """Whether the whole text is the label of a total, as "Grand total" is and "Total Care" is not."""
    return bool(re.fullmatch(rf"(grand |sub )?({_TOTAL_WORDS})( general| \d{{4}})?|grandtotal", folded(text)))


def mentions_total(text: str) -> bool:
    return mentions(_TOTAL_WORDS, text)


def is_time(text: str) -> bool:
    """Whether the text heads a column of periods, as "week" does. "Week 1" is itself a period, and does not."""
    return names_time(text) and not re.search(r"\d", text)


def names_time(text: str) -> bool:
    """Whether the text names a date or a period, as "Order date" does and "Lead time" does not."""
    return mentions(_TIME_WORDS, text) and not mentions(QUANTITY_WORDS + "|sales|lead", text)


def names_item(text: str) -> bool:
    """Whether the text names a product or a location, as "Store ID" does and "Item price" does not."""
    has_item_word = mentions(_ITEM_WORDS, text) or folded(text) in ("id", "unique id", "name")
    return has_item_word and not mentions(QUANTITY_WORDS + "|sales|price|cost", text)


def names_quantity(text: str) -> bool:
    return mentions(QUANTITY_WORDS, text) and not names_item(text)


def names_stock(text: str) -> bool:
    """Whether the text names the stock on hand, and not its value, its limits or its code."""
    return mentions(_STOCK_WORDS, text) and not (names_money(text) or mentions(_NOT_ON_HAND_WORDS, text))


def names_order(text: str) -> bool:
    """Whether the text names stock on order, as "In transit" and "Order 2" do."""
    return bool(re.search(rf"\b({_ON_ORDER_WORDS})(\b|\d)|^orders?\b ?\d", folded(text)))


def names_money(text: str) -> bool:
    return mentions(_MONEY_WORDS, text)
