"""Everyday names for columns."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# A field has ranks of patterns. Only the best rank that fits counts, and two fits are a question.
# Patterns see a header in lower case without accents, spaces, brackets and the words of _FILLER.
Ranks = tuple[str, ...]

_CUSTOMER = "(customer|cust|client|cliente|kunden?|klant|klient|demandpoint|demandnode|shipto)s?"
_SITE = (
    "(site|facility|facilities|warehouse|depot|dc|distributioncent(er|re)|plant|hub|candidate"
    "|candidatesite|candidatelocation|standort|lager|entrepot|almacen"
    "|armazem|deposito|magazzino|magazijn|magazyn)s?"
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


NAMES = ("(.*name|city|town|village|place|municipality|county)",)  # which need not be unique
ROW_NUMBERS = ("no|nr|index|row",)
REMARKS = ("notes?|comments?|remarks?|description|about|explanation",)

_COORDINATES: dict[str, Ranks] = {
    "x": ("x|xcoord(inate)?|coord(inate)?x|xpos|posx|easting",),
    "y": ("y|ycoord(inate)?|coord(inate)?y|ypos|posy|northing",),
    "latitude": (f"({_CUSTOMER}|{_SITE}|geo)?(lat|latitude|latitud|latitudine|breitengrad|纬度)",),
    "longitude": (
        f"({_CUSTOMER}|{_SITE}|geo)?(lon|lng|long|longitude|longitud|longitudine|langengrad|经度)",
    ),
}
_LAT, _LON, _BOTH = "lat(itude)?", "(lng|lon|long|longitude)", "(coord(inate)?s?)?"
POINTS: dict[str, Ranks] = {  # both coordinates in one cell
    "lat_lon": (f"{_BOTH}{_LAT}(and)?{_LON}",),
    "lon_lat": (f"{_BOTH}{_LON}(and)?{_LAT}",),
    "x_y": (f"{_BOTH}xy{_BOTH}",),
}
_MIN, _LOAD = "(min|minimum|minimal)", "(load|throughput|volume|capacity|cap|demand)"
_MIN_LOAD = f"({_SITE})?({_MIN}{_LOAD}|{_LOAD}{_MIN})|mindest(menge|durchsatz)"
_CLOSING = "(closing|closure|close|exit|shutdown|decommission(ing)?)"
_PAIR: dict[str, Ranks] = {"customer": _named(_CUSTOMER), "site": _named(_SITE)}
ENDS: dict[str, Ranks] = {"from": _named(_START), "to": _named(_END)}

FIELDS: dict[str, dict[str, Ranks]] = {
    "customers": {
        "id": _identifier(_CUSTOMER),
        "demand": (
            "(customer)?(demands?|volume|quantity|qty)|bedarf|nachfrage|menge|demanda|demande"
            "|domanda|vraag|popyt|zapotrzebowanie|需求量?|需要量?|спрос",
            "weight|population|orders|load|units|tons|tonnes|pallets",
            "einwohner(zahl)?|bevolkerung|poblacion|populacao|popolazione|habitante?s|inwoners",
        ),
        **_COORDINATES,
        **POINTS,
        "unserved_penalty": (f"({_UNMET})?penalty(cost)?(per.*|if.*|for.*)?|{_UNMET}cost(per.*)?",),
        "pinned": (
            f"pinned(to)?({_SITE}{_KEY}?)?|(fixed|required|forced|locked|pin){_SITE}|mustuse",
        ),
        "current_site": (
            *_named(f"((current|existing|present|todays?|baseline){_SITE}|{_SITE}(today|now))"),
            "(current(ly)?)?(assignedto|servedby|assignment)|current",
            *_named(_SITE),
        ),
        "move_cost": ("(move|moving|switching|reassignment)costs?",),
        "splittable": ("(is)?split+able|(may|can|allow)(be)?split|splitallowed",),
    },
    "sites": {
        "id": _identifier(_SITE),
        "min_load": (_MIN_LOAD,),
        "closing_cost": (f".*{_CLOSING}(costs?|fees?|penalty).*|costs?(to|of)?{_CLOSING}",),
        "capacity": (
            f"({_SITE}|max|maximum)?(capacity|cap|throughput)|kapazita?e?t|capacite|capacidad"
            "|capacidade|capacita|capaciteit|pojemnosc|容量",
            "supply",
        ),
        "fixed_cost": (
            f"({_SITE})?(fixed|fix|opening|open|setup)(operating)?(cost|charge)s?"
            "|fixed|fixkosten|coutfixe|cost[eo]fijo|custofixo|costofisso|vastekosten|固定成本",
            f"({_SITE})?(costs?|rent)",
        ),
        **_COORDINATES,
        **POINTS,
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
        "size": (f"({_SITE})?size",),
        "share": ("share|fraction",),
    },
}
FIELDS["sizes"] = {
    "site": (*_named(_SITE), "id"),
    "size": (f"({_SITE})?size(name|{_KEY})?", "option|level|tier|type|variant", "name"),
    **{f: FIELDS["sites"][f] for f in ("min_load", "capacity", "fixed_cost", "handling_cost")},
}

# Longer headers, by their words: those that point to a field, best first, and those that deny it.
_RATIO = "min|minimum|share|percent|pct|ratio|rate|density|growth|index|rank|id|code|score|change"
_LONGER = {
    "demand": (
        ("demands?", "pop|population|inhabitants|residents|households|volume|quantity|qty|orders"),
        f"{_RATIO}|max|costs?|price|penalty|unmet|unserved|std|sd|deviation|variance|point|node",
    ),
    "capacity": (
        ("capacity|throughput", "cap|supply"),
        f"{_RATIO}|least|lower|costs?|price|used|unused|spare|free|extra|utili[sz]ation",
    ),
    "fixed_cost": (
        ("(fixed|fix|opening|setup) (\\w+ )?(costs?|charges?)", "costs?|rent|lease"),
        f"{_RATIO}|variable|handling|closing|closure|transport\\w*|shipping|freight|delivery"
        "|cent(er|re)|penalty|unit|km|mile|living|labou?r",
    ),
    "handling_cost": (("(handling|variable) (costs?|fees?)",), f"{_RATIO}|fixed|total"),
    "latitude": (("lat|latitude|intptlat",), "min|max"),
    "longitude": (("lon|lng|long|longitude|intptlong?",), "min|max"),
    "x": (
        ("(point|centroid|center|centre|utm|coord|pos|loc|location) x|x (utm|km)|easting", "x"),
        "min|max",
    ),
    "y": (
        ("(point|centroid|center|centre|utm|coord|pos|loc|location) y|y (utm|km)|northing", "y"),
        "min|max",
    ),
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
_COUNTED = "[€$£]|eur|usd|gbp|units?|pcs|pieces|items|cases|pallets|people|tons|tonnes"
_THOUSANDS = r"thousands?|thous|tsd|tausend|milliers|(?:x ?)?1?[,.' ]?000s?|10\^3|teur|k"
_SCALES = {
    "thousands": "|".join((_THOUSANDS, f"k ?(?:{_COUNTED})", "[€$£] ?k")),
    "millions": rf"millions?|mio|mn|mln|10\^6|m ?(?:{_COUNTED})|[€$£] ?m",
    "billions": "billions?|bn|mrd",
}
_CODES = "USD|CHF|CAD|AUD|JPY|CNY|INR|BRL|SEK|NOK|DKK|PLN|CZK"
_CURRENCIES = {"EUR": "€|eur|euros?", "GBP": "£|gbp"} | {c: c.lower() for c in _CODES.split("|")}
_LENGTHS = {
    "km": "km|kms|kilomet(?:er|re)s?",
    "mi": "mi|miles?",
    "m": "m|met(?:er|re)s?",
    "min": "mins?|minutes?",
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
    parts = re.findall(r"m3|[^\W\d_]+|\d+", spaced.casefold())
    kept = [word for word in parts if not _FILLER.fullmatch(word)]
    return "".join(parts), "".join(kept).removesuffix("per")


def words(header: str) -> list[str]:
    """All of them, also those in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _plain(header))
    return re.findall(r"[^\W\d_]+|\d+|%", spaced.casefold())


def says_minimum(header: str) -> bool:
    """Whether its brackets make a header a lower limit, as in Throughput (min)."""
    inside = " ".join(words(" ".join(_BRACKETS.findall(header))))
    found = re.search(r"(?<!per )\b(min|minimum|minimal|least|lower|floor)\b", inside)
    return found is not None and not re.search(r"/ ?min", header, re.IGNORECASE)


def resembling(headers: Iterable[tuple[int, str]], field: str) -> list[int]:
    """The columns whose longer headers speak of a field, as estimated_population of demand."""
    ranks, denials = _LONGER[field]
    said = [(k, " ".join(words(header))) for k, header in headers]
    said = [(k, line) for k, line in said if not re.search(rf"\b({denials})\b|%", line)]
    for rank in ranks:
        if found := [k for k, line in said if re.search(rf"\b({rank})\b", line)]:
            return found
    return []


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
    line = _plain(header).casefold().replace("_", " ")
    return re.search(rf"(?:\bper |/ ?)(?:{units})\b|\bunit ?(?:cost|price)", line) is not None


def measures(header: str) -> dict[str, str]:
    """The unit, period, scale, currency and unit of length that a header states."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _plain(header))
    line = re.sub(r"\(MM?\)", "millions", spaced).casefold().replace("_", " ")
    aspects = {
        "unit": _UNITS,
        "period": _PERIODS,
        "scale": _SCALES,
        "currency": _CURRENCIES,
        "length": _LENGTHS,
    }
    return {
        aspect: name
        for aspect, names in aspects.items()
        for name, pattern in names.items()
        if re.search(rf"(?<!\w)(?:{pattern})(?!\w)", line)
    }
