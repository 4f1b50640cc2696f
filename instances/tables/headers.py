"""Everyday names for columns."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# A field has ranks of patterns. Only the best rank that fits counts, and two fits are a question.
# Patterns see a header in lower case without accents, spaces, brackets and the words of _FILLER.
Ranks = tuple[str, ...]

_CUSTOMER = "(customer|cust|client|cliente|kunden?|demandpoint|demandnode|shipto)s?"
_SITE = (
    "(site|facility|facilities|warehouse|depot|dc|distributioncent(er|re)|plant|hub|candidate"
    "|candidatesite|candidatelocation|standort|lager|entrepot|almacen)s?"
)
_KEY = "(id|code|no|nr|number|key)"
_PLACE = "(store|shop|location|node|point|city|town|zone|zip|postcode)"
_START, _END = "(from|origin|source|von)", "(to|destination|dest|target|nach)"
_UNIT_COST = "(unit(cost|price|rate)s?|(cost|price|rate)s?(per|each).*|stuckkosten)"
_UNMET = "(unserved|unmet|shortage|lostsales?)(demand)?"
_CARRIAGE = "(transport(ation)?|shipping|freight|delivery|assignment|service|lane)?"


def _named(owner: str) -> Ranks:
    return f"{owner}{_KEY}|id{owner}", owner, f"{owner}name"


def _identifier(owner: str) -> Ranks:
    keyed, bare, name = _named(owner)
    return f"id|{keyed}", bare, f"{_PLACE}{_KEY}|code", f"name|{name}", f"{_PLACE}(name)?"


_COORDINATES: dict[str, Ranks] = {
    "x": ("x|xcoord(inate)?|coord(inate)?x|xpos|posx|easting",),
    "y": ("y|ycoord(inate)?|coord(inate)?y|ypos|posy|northing",),
    "latitude": (f"({_CUSTOMER}|{_SITE}|geo)?(lat|latitude|latitud|breitengrad)",),
    "longitude": (f"({_CUSTOMER}|{_SITE}|geo)?(lon|lng|long|longitude|longitud|langengrad)",),
}
_PAIR: dict[str, Ranks] = {"customer": _named(_CUSTOMER), "site": _named(_SITE)}
ENDS: dict[str, Ranks] = {"from": _named(_START), "to": _named(_END)}

FIELDS: dict[str, dict[str, Ranks]] = {
    "customers": {
        "id": _identifier(_CUSTOMER),
        "demand": (
            "(customer)?(demands?|volume|quantity|qty)|bedarf|nachfrage|menge|demanda|demande",
            "weight|population|orders|load|units|tons|tonnes|pallets",
        ),
        **_COORDINATES,
        "unserved_penalty": (f"({_UNMET})?penalty(cost)?(per.*|if.*|for.*)?|{_UNMET}cost(per.*)?",),
        "pinned": (
            f"pinned(to)?({_SITE}{_KEY}?)?|(fixed|required|forced|locked|pin){_SITE}|mustuse",
        ),
    },
    "sites": {
        "id": _identifier(_SITE),
        "capacity": (
            f"({_SITE}|max|maximum)?(capacity|cap|throughput)|kapazita?e?t|capacite|capacidad",
            "supply",
        ),
        "fixed_cost": (
            f"({_SITE})?(fixed|fix|opening|open|setup)(operating)?(cost|charge)s?"
            "|fixed|fixkosten|coutfixe|cost[eo]fijo",
            f"({_SITE})?(costs?|rent)",
        ),
        **_COORDINATES,
        "status": (f"({_SITE})?status",),
        "handling_cost": (
            f"(handling(costs?|fees?|rate|charges?)?|variablecosts?)(per.*)?|{_UNIT_COST}",
        ),
    },
    "costs": {
        **_PAIR,
        "value": (f"{_CARRIAGE}(costs?|price)(percustomer)?|kosten|cout|cost[eo]",),
        "rows": (),
    },
    "unit_costs": {
        **_PAIR,
        "value": (f"{_CARRIAGE}{_UNIT_COST}", f"{_CARRIAGE}(costs?|price|rate)|kosten|cout"),
        "rows": (),
    },
    "distances": {
        **_PAIR,
        "value": (
            "(road|driving|travel|network)?(distances?|dist)|entfernung|distanz|distancia",
            "km|kilomet(er|re)s|miles|met(er|re)s|length",
        ),
        "rows": (),
    },
    "plan": {
        "customer": _identifier(_CUSTOMER),
        "site": _named(f"((assigned|current|serving)?{_SITE}|assignedto|servedby|assignment)"),
    },
}

_UNITS = {
    "t": "t|tons?|tonnes?",
    "kg": "kgs?|kilos?|kilograms?",
    "lb": "lbs?|pounds",
    "kt": "kt",
    "m3": "m3|cbm",
    "litres": "l|lit(?:er|re)s?",
    "pallets": "pallets?",
    "cases": "cases",
}
_PERIODS = {
    "year": "year|yr|annual|annum|yearly",
    "month": "month|monthly",
    "week": "week|weekly",
    "day": "day|daily",
}
_SCALES = {
    "thousands": r"thousands?|1?[,.]?000s?|k ?(?:[€$£]|eur|usd)|[€$£] ?k|teur",
    "millions": r"millions?|mio|m ?(?:[€$£]|eur|usd)|[€$£] ?m",
}
_FILLER = re.compile(
    "|".join([*_UNITS.values(), *_PERIODS.values()])
    + r"|(19|20)\d\d|in|of|total|units?|km|m|mi|miles|met(er|re)s|eur|usd|gbp|chf|deg|degrees"
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def _plain(header: str) -> str:
    letters = unicodedata.normalize("NFKD", header[:200])
    return "".join(c for c in letters if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def spellings(header: str) -> tuple[str, str]:
    """A header squeezed to its letters: in full, and without units, periods and years."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", _plain(header)))
    words = re.findall(r"m3|[^\W\d_]+|\d+", spaced.casefold())
    kept = [word for word in words if not _FILLER.fullmatch(word)]
    return "".join(words), "".join(kept).removesuffix("per")


def fitting(headers: Iterable[tuple[int, str]], ranks: Ranks) -> list[int]:
    """The columns that fit a field best."""
    spelt = [(k, spellings(header)) for k, header in headers if header.strip("0123456789.,")]
    for pattern in map(re.compile, ranks):
        if found := [k for k, forms in spelt if any(map(pattern.fullmatch, forms))]:
            return found
    return []


def means(header: str, ranks: Ranks) -> bool:
    return bool(fitting([(0, header)], ranks))


def says_per_unit(header: str) -> bool:
    units = "|".join(["units?", "item", "piece", *_UNITS.values()])
    words = _plain(header).casefold().replace("_", " ")
    return re.search(rf"(?:\bper |/ ?)(?:{units})\b|\bunit ?(?:cost|price)", words) is not None


def measures(header: str) -> dict[str, str]:
    """The unit, period and scale that a header states."""
    words = _plain(header).casefold().replace("_", " ")
    return {
        aspect: name
        for aspect, names in (("unit", _UNITS), ("period", _PERIODS), ("scale", _SCALES))
        for name, pattern in names.items()
        if re.search(rf"(?<!\w)(?:{pattern})(?!\w)", words)
    }
