"""The units, periods, multiples and currencies that a header may state."""

import re
import unicodedata

UNITS = {
    "t": "t|tons?|tonnes?",
    "kg": "kgs?|kilos?|kilograms?",
    "lb": "lbs?|pounds",
    "kt": "kt",
    "m3": "m3|cbm",
    "litres": "l|lit(?:er|re)s?",
    "pallets": "pallets?",
    "cases": "cases",
}
PER_UNIT = "|".join(["units?|items?|pieces?|pcs|cwt|case|box|cartons?|parcels?", *UNITS.values()])
_PERIODS = {
    "year": r"year|yr|annual|annum|yearly|pa|p\.a|(?<=/)a",
    "quarter": "quarter|qtr|quarterly",
    "month": "month|mo|mth|monthly",
    "week": "week|wk|weekly",
    "day": "day|daily",
}
_COUNTED = "[€$£]|eur|usd|gbp|units?|pcs|pieces|items|cases|pallets|people|tons|tonnes"
_SCALES = {
    "1e3": r"thousands?|thous|tsd|tausend|milliers|(?:x ?)?1?[,.' ]?000s?|10\^3|teur|k"
    f"|k ?(?:{_COUNTED})|[€$£] ?k",
    "1e6": rf"millions?|mio|mn|mln|10\^6|m ?(?:{_COUNTED})|[€$£] ?m",
    "1e9": "billions?|bn|mrd",
}
_CODES = "usd|chf|cad|aud|nzd|jpy|cny|inr|brl|mxn|zar|sek|nok|dkk|pln|czk|huf"
_CURRENCIES = {"eur": "€|eur|euros?", "gbp": "£|gbp"} | {code: code for code in _CODES.split("|")}
_LENGTHS = {"km": "km|kms|kilomet(?:er|re)s?", "mi": "mi|miles?", "m": "m|met(?:er|re)s?"}
_TIMES = {"min": "mins?|minutes?", "s": "s|secs?|seconds?", "h": "h|hrs?|hours?"}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
_ASPECTS = {"unit": UNITS, "period": _PERIODS, "scale": _SCALES, "currency": _CURRENCIES}
ANY_MEASURE = "|".join(p for names in (*_ASPECTS.values(), _LENGTHS) for p in names.values())
# After "per", these leave an amount what it is.
_WHOLE = "|".join([*_PERIODS.values(), "[ydh]|hr|hour|min|shift|period|site|depot|dc|customer"])


def plain(header: str) -> str:
    """In lower case, without accents, and with spaces between its words."""
    letters = unicodedata.normalize("NFKD", re.sub(r"\(MM?\)", "(millions)", header[:200]))
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", bare).casefold()


def measures(header: str) -> dict[str, str]:
    """By aspect: unit, period, scale, currency and length, which may be a time."""
    line = plain(header.replace("kW", "kw"))
    return {
        aspect: name
        for aspect, names in (_ASPECTS | {"length": _TIMES | _LENGTHS}).items()
        for name, pattern in names.items()
        if re.search(rf"(?<![\w'])(?:{pattern})(?!\w)", line)
    }


def says_per_unit(header: str) -> bool:
    return bool(re.search(rf"(\bper |/ ?)({PER_UNIT})\b|\bunit ?(cost|price|rate)", plain(header)))


def says_ratio(header: str) -> bool:
    """Whether it is a share, or per something that is no period, as price per m2."""
    return bool(re.search(rf"%|\b(pct|percent)\b|(\bper |/ ?)(?!({_WHOLE})\b)\w", plain(header)))


def says_minimum(header: str) -> bool:
    """As Throughput (min) does, and Capacity (t/min) does not."""
    return bool(re.search(r"(?<!per )(?<!/)\b(min|minimum|minimal|least|lower)\b", plain(header)))
