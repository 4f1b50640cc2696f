"""The listed names of columns, and the words that merely hint at a field."""

import re
from collections.abc import Callable
from functools import lru_cache

from .measures import (
    ANY_MEASURE,
    PER_UNIT,
    measures,
    plain,
    says_minimum,
    says_per_unit,
    says_ratio,
)

# A field has ranks of patterns. Only the best rank that fits counts, and two fits are a question.
# Patterns see the `spellings` of a header.
Ranks = tuple[str, ...]
Fields = dict[str, Ranks]

_CUSTOMER = "(customer|cust|client|cliente|kunden?|klant|klient|demandpoint|demandnode|shipto)s?"
SITE = (
    "(site|facility|facilities|warehouse|depot|dc|distributioncent(er|re)|plant|hub|candidate"
    "|candidatesite|candidatelocation|standort|lager|entrepot|almacen"
    "|armazem|deposito|magazzino|magazijn|magazyn)s?"
)
_PLANT = "(plant|factory|factories|supplier|mill|werk|usine|fabrica)s?"
_KEY = "(id|code|no|nr|number|key)"
_PLACE = "(store|shop|location|node|point|city|town|zone|zip|postcode)"
_PER = f"(per|each)({PER_UNIT})"
_UNIT_COST = f"(unit(cost|price|rate)s?|(cost|price|rate)s?{_PER}|stuckkosten)"
_UNMET = "(unserved|unmet|shortage|lostsales?)(demand)?"
_CARRIAGE = "(transport(ation)?|shipping|freight|delivery|assignment|service|lane|inbound)?"
_MIN, _LOAD = "(min|minimum|minimal)", "(load|throughput|volume|capacity|cap|demand)"
_CLOSING = "(closing|closure|close|exit|shutdown|decommission(ing)?)"
_LAT, _LON, _BOTH = "lat(itude)?", "(lng|lon|long|longitude)", "(coord(inate)?s?)?"
_AT = (
    f"({_CUSTOMER}|{SITE}|{_PLANT}|{_PLACE}|demand|geo(location)?|gps|centroid|cent(er|re)|utm"
    "|coord(inate)?|pos|loc|intpt|decimal)?"
)
_TRIP = "(road|driving|drive|travel|network)?"
# Words that cannot change what a header means.
_FILLER = re.compile(
    ANY_MEASURE
    + r"|(19|20)\d\d|in|of|units?|pcs|deg|degrees|dd|wgs|84|total|available|required|next"
    "|estimated|est|expected|forecast|projected"
)


def _named(owner: str) -> Ranks:
    return f"{owner}{_KEY}|id{owner}", owner, f"{owner}name"


def _identifier(owner: str) -> Ranks:
    keyed, bare, name = _named(owner)
    return f"id|{keyed}", bare, f"{_PLACE}{_KEY}|code", f"name|{name}", f"{_PLACE}(name)?"


NAMES = ("(.*name|city|town|village|place|municipality|county)",)  # which need not be unique
ROW_NUMBERS = ("no|nr|index|row",)
REMARKS = ("notes?|comments?|remarks?|description|about|explanation",)
AXES = (("longitude", "latitude"), ("x", "y"))
POINTS = {"lat_lon": AXES[0][::-1], "lon_lat": AXES[0], "x_y": AXES[1]}  # two axes in one cell
ENDS: Fields = {
    "from": _named("(from|origin|source|von)"),
    "to": _named("(to|destination|dest|target|nach)"),
}
COORDINATES: Fields = {
    "x": (f"{_AT}(x(coord(inate)?|pos|utm)?|easting)",),
    "y": (f"{_AT}(y(coord(inate)?|pos|utm)?|northing)",),
    "latitude": (f"{_AT}({_LAT}|latitud|latitudine|breitengrad|纬度)",),
    "longitude": (f"{_AT}({_LON}|longitud|longitudine|langengrad|经度)",),
    "lat_lon": (
        f"{_AT}{_BOTH}{_LAT}(and)?{_LON}",
        "(geo|gps|map)?(location|position|coord(inate)?s?)|gps",
    ),
    "lon_lat": (f"{_AT}{_BOTH}{_LON}(and)?{_LAT}",),
    "x_y": (f"{_AT}{_BOTH}xy{_BOTH}",),
}
_DEMAND = (
    "(customer|average|avg|mean|order(ed)?|demand|sales)?(demands?|volume|quantity|qty)|demandvalue"
    "|bedarf|nachfrage|menge|demanda|demande|domanda|vraag|popyt|zapotrzebowanie|需求量?|需要量?|спрос",
    "weights?|(tot)?pop|population|(number)?orders|load|(total|annual)?(units|tons|tonnes|pallets)",
    "requirements?|households|inhabitants|residents|einwohner(zahl)?|bevolkerung|poblacion"
    "|populacao|popolazione|habitante?s|inwoners",
)
_CAPACITY = (
    f"({SITE}|{_PLANT}|max|maximum)?(storage|production|throughput|supply|handling)?"
    "(capacity|capacities|cap|throughput)(limit)?"
    "|kapazita?e?t|capacite|capacidad|capacidade|capacita|capaciteit|pojemnosc|容量",
    "supply",
)
_OPENING = "fixed|fix|opening|open|setup"
_BUILDING = "construction|build(ing)?|installation|establishment|investment|rental|lease"
_FIXED_COST = (
    f"({SITE})?({_OPENING})(operating|{_BUILDING}|{SITE})?(cost|charge)s?(per)?({SITE})?"
    "|costs?(to)?open(ing)?|fixed|fixkosten|coutfixe|cost[eo]fijo|custofixo|costofisso"
    "|vastekosten|固定成本",
    f"({SITE})?(({_BUILDING})?costs?|rent|lease)",
)
_OPTION: Fields = {  # what a site, or a size of it, may have
    "min_load": (f"({SITE})?({_MIN}{_LOAD}|{_LOAD}{_MIN})|mindest(menge|durchsatz)",),
    "capacity": _CAPACITY,
    "handling_cost": (
        f"(unit)?(handling(costs?|fees?|rate|charges?)?|variablecosts?)({_PER})?|{_UNIT_COST}",
    ),
    "fixed_cost": _FIXED_COST,
}
_MAKING = (f"(unit)?(making|production|manufacturing|variable)costs?({_PER})?|{_UNIT_COST}",)
_PRODUCT = _named("(product|sku|item|commodity|article|artikel|produkt|produit)(group|family)?")
_PAIR: Fields = {"customer": _named(_CUSTOMER), "site": _named(SITE), "rows": ()}
_PER_LANE = (f"{_CARRIAGE}{_UNIT_COST}", f"{_CARRIAGE}(costs?|price|rate)|freight|kosten|cout")
_LENGTH = (
    f"{_TRIP}(distances?|dist)|entfernung|distanz|distancia",
    "(total)?(km|kilomet(er|re)s|miles|met(er|re)s|length)",
)
_TIME = (f"{_TRIP}(minutes|mins?)", f"{_TRIP}((time|duration)(minutes|mins?|s)?|seconds|hours)")

FIELDS: dict[str, Fields] = {
    "customers": {
        "id": _identifier(_CUSTOMER),
        "demand": _DEMAND,
        **COORDINATES,
        "unserved_penalty": (f"({_UNMET})?penalty(cost)?({_PER}|if.*|for.*)?|{_UNMET}cost",),
        "pinned": (
            f"pinned(to)?({SITE}{_KEY}?)?|(fixed|required|forced|locked|pin){SITE}|mustuse",
        ),
        "current_site": (
            *_named(f"((current|existing|present|todays?|baseline){SITE}|{SITE}(today|now))"),
            "(current(ly)?)?(assignedto|servedby|assignment)|current",
            *_named(SITE),
        ),
        "move_cost": ("(move|moving|switching|reassignment)costs?",),
        "splittable": ("(is)?split+able|(may|can|allow)(be)?split|splitallowed",),
        "product": _PRODUCT,
    },
    "sites": {
        "id": _identifier(SITE),
        "closing_cost": (f"({SITE})?{_CLOSING}(costs?|fees?|penalty)|costs?(to|of)?{_CLOSING}",),
        **_OPTION,
        **COORDINATES,
        "status": (f"({SITE})?status",),
        "current_size": ("(current|existing|present|todays?|baseline)size|size(today|now)",),
    },
    "sizes": {
        "site": (*_named(SITE), "id"),
        "size": (f"({SITE})?size(name|{_KEY})?", "option|level|tier|type|variant", "name"),
        **_OPTION,
    },
    "plants": {
        "id": _identifier(_PLANT),
        "capacity": _CAPACITY,
        "making_cost": _MAKING,
        "fixed_cost": _FIXED_COST[:1],
        **COORDINATES,
        "status": (f"({_PLANT})?status",),
    },
    "demand": {"id": _identifier(_CUSTOMER), "product": _PRODUCT, "demand": _DEMAND},
    "production": {
        "plant": _named(_PLANT),
        "product": _PRODUCT,
        "making_cost": _MAKING,
        "capacity": _CAPACITY,
    },
    "costs": {**_PAIR, "value": (f"{_CARRIAGE}(costs?|price)(percustomer)?|kosten|cout|cost[eo]",)},
    "unit_costs": {**_PAIR, "value": _PER_LANE},
    "distances": {**_PAIR, "value": _LENGTH, "minutes": _TIME},
    "allowed": {**_PAIR, "value": ("(is)?(allowed|eligible|feasible|covered)|(may|can)serve",)},
    "inbound": {
        "plant": _named(_PLANT),
        "site": _named(SITE),
        "rows": (),
        "value": _PER_LANE,
        "product": _PRODUCT,
    },
    "roads": {
        "from": (*_named("(from|origin|source|von|start|tail)(node)?"), "u"),
        "to": (*_named("(to|destination|dest|target|nach|end|head)(node)?"), "v"),
        "length": _LENGTH,
        "minutes": _TIME,
        "speed": ("(max)?speed(kph|kmh|mph|limit)?|kph|kmh|mph",),
        "one_way": ("(is)?oneway|directed",),
    },
    "plan": {
        "customer": _identifier(_CUSTOMER),
        "site": _named(f"((assigned|current|serving)?{SITE}|assignedto|servedby|assignment)"),
        "size": (f"({SITE})?size",),
        "share": ("share|fraction",),
    },
}
# Brackets are taken to hold a unit, unless what they hold denies the field.
DENIES: dict[str, Callable[[str], object]] = {
    "demand": says_ratio,
    "capacity": lambda header: says_ratio(header) or says_minimum(header),
    "min_load": says_ratio,
    "fixed_cost": lambda h: says_ratio(h) or "unit" in (*measures(h), *words(h)),
    "handling_cost": lambda header: says_ratio(header) and not says_per_unit(header),
}

# Words that hint at a field. A column that has them is offered, or asked about, and never read.
_HINTS = {
    "latitude": "lat|latitude",
    "longitude": "lon|lng|long|longitude",
    "unserved_penalty": "penalty|unserved|unmet|shortage",
    "min_load": "(min|minimum|least) (load|throughput|volume|utili[sz]ation|fill)"
    "|(load|throughput|volume|capacity) (min|minimum)",
    "closing_cost": "closing|closure|severance",
    "handling_cost": rf"handling|variable|(costs?|rate|fees?) (\w+ )?per ({PER_UNIT})",
    "making_cost": "making|costs?|price",
    "move_cost": "(move|moving|switching) cos?t?s?",
    "demand": "demands?",
    "capacity": "capacity|capacities|throughput",
    "fixed_cost": "costs?|rent|lease|overheads?|opex|capex|investment|rate per (km|mile)",
    "x": "x|easting",
    "y": "y|northing",
}
_NO_AMOUNT = (
    "share|ratio|density|growth|index|rank|id|code|postcode|zip|score|change|std|sd|deviation"
    "|current|today|actual|last|previous|historic(al)?"
    r"|variance|point|node|class|type|category|used|unused|living|cent(er|re)"
    r"|m 2|sqm|sqft|(sq|square) \w+"
)


def words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", plain(header))


@lru_cache(maxsize=4096)
def spellings(header: str) -> tuple[str, str, str]:
    """A header squeezed to its letters: without brackets, without filler too, and with both."""
    line = re.sub("[€$£]", " ", plain(header))
    parts = re.findall(r"m3|000s?|[^\W\d_]+|\d+", re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", line))
    kept = "".join(word for word in parts if not _FILLER.fullmatch(word)).removesuffix("per")
    whole = re.sub(r"\b(eur|usd|gbp)\b|\W", "", line.replace("/", " per "))
    return "".join(parts), kept, whole


@lru_cache(maxsize=1 << 16)
def rank(header: str, ranks: Ranks) -> int:
    """The first of the patterns that a header fits; their count if it fits none."""
    forms = set(spellings(header)) if header.strip("0123456789.,-") else ()
    fits = (k for k, p in enumerate(ranks) if any(re.fullmatch(p, form) for form in forms))
    return next(fits, len(ranks))


def means(header: str, ranks: Ranks) -> bool:
    return rank(header, ranks) < len(ranks)


def hinted(header: str, table: str) -> str:
    """The field of a table that an unlisted header speaks of, if any."""
    line = " ".join(words(header.replace("/", " per ")))
    is_share = re.search(r"%|\b(pct|percent)\b", header, re.I) and not says_minimum(header)
    if is_share or re.search(rf"\b({_NO_AMOUNT})\b", line):
        return ""
    # A shapefile cuts a name to ten letters.
    cut = [f for f in FIELDS[table] if len(header) == 10 and f.startswith(header.lower())]
    said = [f for f, p in _HINTS.items() if f in FIELDS[table] and re.search(rf"\b({p})\b", line)]
    return [*cut, *said, ""][0]
