"""The listed names of files and sheets."""

import re
from collections.abc import Sequence

from ...options import LAYERS, TABLE_FILES
from .headers import spellings

PLACES = ("customers", "sites")
LANES = ("costs", "unit_costs", "distances")
SETTINGS_TABLE, RULES_TABLE = "sscflp_settings", "sscflp_rules"

_CARRIAGE = "(transport(ation)?|shipping|freight|outbound)?"
_NAMES = {
    "customers": ("customers?|clients?|kunden", "demands?|demandpoints"),
    "sites": (
        "(candidate)?sites?",
        "facility|facilities|warehouses?|depots?|dcs?|candidates|standorte",
    ),
    "costs": (f"{_CARRIAGE}costs?",),
    "unit_costs": (f"{_CARRIAGE}(unitcosts?|costs?perunit)",),
    "distances": ("(road)?distances?",),
    "allowed": ("allowed(lanes|pairs)?|eligibility",),
    "sizes": ("(site|facility|warehouse|depot|dc)?sizes?(options)?",),
    "plants": ("plants?|factory|factories|suppliers?",),
    "inbound": ("inbound(freight|costs?|lanes|rates?)?",),
    "production": ("production",),
    "demand": ("(customer)?demands?", "(customer)?(orders|orderlines)"),
    "roads": ("roads|edges",),
    "plan": ("assignments?|plan",),
    "scenarios": ("scenarios?",),
    SETTINGS_TABLE: ("sscflpsettings",),
    RULES_TABLE: ("sscflprules",),
    # A column of the customers or sites may have a table of its own.
    "volume": ("(customer)?(volumes?|population)",),
    "capacity": ("(site)?(capacity|capacities|supply)",),
    "fixed_cost": ("(site)?(fixed|opening)costs?",),
    "locations": ("(geo)?(locations?|coordinates|coords|geocodes)",),
}


def matching(name: str, titles: Sequence[str]) -> list[int]:
    """Which of these files or sheets bear a table's name. A layer yields to a table beside it."""
    ranked: dict[tuple[bool, int], list[int]] = {}
    for k, title in enumerate(titles):
        # Google Sheets saves "Book - Sheet.csv". Brackets stay, as in "Costs (per unit)".
        squeezed = re.sub(r"\d|(km|miles)$", "", spellings(stem(title).rpartition(" - ")[2])[2])
        for rank, pattern in enumerate(_NAMES[name]):
            if re.fullmatch(f"({pattern})(matrix|table|list|data)?", squeezed):
                is_layer = title.lower().endswith((*LAYERS, ".parquet"))
                ranked.setdefault((is_layer, rank), []).append(k)
    return ranked[min(ranked)] if ranked else []


def stem(title: str) -> str:
    return re.sub(rf"({'|'.join(map(re.escape, TABLE_FILES))})+$", "", title, flags=re.I)
