"""What the words in headers and labels mean."""

import re
import unicodedata
from functools import cache, lru_cache

_TOTAL = (
    "total|totals|totaal|totale|subtotal|sum|summe|gesamt|gesamtergebnis|ergebnis|somme|suma|"
    "average|avg|mean|итого|合計|合计"
)
_TIME = "date|dates|day|week|month|quarter|year|period|time|timestamp|ds|datum|monat|woche|jahr|mois|semaine|fecha|mes"
_ITEM = (
    "item|items|sku|product|products|part|parts|article|artikel|material|store|shop|site|location|warehouse|branch|"
    "depot|ean|upc|gtin|stock ?code|produit|producto|produkt|filiale"
)
QUANTITY_WORDS = "quantity|qty|units|demand|sold|menge|anzahl|absatz|quantite|cantidad|pieces|pcs"


@lru_cache(maxsize=10_000)
def folded(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", text)
    if not spaced.isascii():
        spaced = "".join(
            letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter)
        )
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_total(text: str) -> bool:
    return bool(re.fullmatch(rf"(grand |sub )?({_TOTAL})( general| \d{{4}})?|grandtotal", folded(text)))


def mentions_total(text: str) -> bool:
    return mentions(_TOTAL, text)


def is_time(text: str) -> bool:
    """True of "week", which heads the periods, but not of "week 1", which is one."""
    return names_time(text) and not re.search(r"\d", text)


def names_time(text: str) -> bool:
    return mentions(_TIME, text) and not mentions(QUANTITY_WORDS + "|sales|lead", text)


def names_item(text: str) -> bool:
    return (mentions(_ITEM, text) or folded(text) in ("id", "unique id", "name")) and not mentions(
        QUANTITY_WORDS + "|sales|price|cost", text
    )


def names_quantity(text: str) -> bool:
    return mentions(QUANTITY_WORDS, text) and not names_item(text)


def names_stock(text: str) -> bool:
    """True of the stock on hand, but not of its value, its limits or its code."""
    others = "min|minimum|max|maximum|safety|target|value|code|id|no|number|date|days|cover|status"
    is_stock = mentions("on ?hand|stock|inventory|soh|qoh|bestand|lagerbestand|voorraad", text)
    return is_stock and not (names_money(text) or mentions(others, text))


def names_order(text: str) -> bool:
    words = (
        "on ?order|ordered|(in ?)?transit|due|arriv[a-z]*|incoming|inbound|pipeline|open|receipts?|bestellt|unterwegs"
    )
    return bool(re.search(rf"\b({words})(\b|\d)|^orders?\b ?\d", folded(text)))


def names_money(text: str) -> bool:
    return mentions("price|cost|revenue|preis|umsatz|eur|usd|gbp", text)


def mentions(words: str, text: str) -> bool:
    return bool(_any_of(words).search(folded(text)))


@cache
def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({words})\b")
