"""The names under which files and sheets hold each table."""

import re
from collections.abc import Sequence

from ..options import LAYERS, TABLE_FILES
from .headers import spellings

LANES = ("costs", "unit_costs", "distances")
SETTINGS_TABLE, RULES_TABLE = "sscflp_settings", "sscflp_rules"

_CARRIAGE, _FORM = "(transport(ation)?|shipping|freight)?", "(matrix|table|list|data)?"
_NAMES = {
    "customers": (f"(customers?|clients?|kunden){_FORM}", "demands?|demandpoints"),
    "sites": (
        f"(candidate)?sites?{_FORM}",
        f"(facility|facilities|warehouses?|depots?|plants?|dcs?|candidates|standorte){_FORM}",
    ),
    "costs": (f"{_CARRIAGE}costs?{_FORM}",),
    "unit_costs": (f"{_CARRIAGE}(unitcosts?|costs?perunit){_FORM}",),
    "distances": (f"(road)?distances?{_FORM}",),
    "sizes": (f"(site|facility|warehouse|depot|dc)?sizes?(options)?{_FORM}",),
    SETTINGS_TABLE: ("sscflpsettings",),
    RULES_TABLE: ("sscflprules",),
    "plan": ("assignments?|plan",),
    "scenarios": ("scenarios?",),
    # A column of customers or sites may have a table of its own.
    "demand": (f"(customer)?(demands?|volumes?|population){_FORM}",),
    "capacity": (f"(site)?(capacity|capacities|supply){_FORM}",),
    "locations": (f"(geo)?(locations?|coordinates|coords|geocodes){_FORM}",),
    "fixed_cost": (f"(site)?(fixed|opening)costs?{_FORM}",),
}


def matching(name: str, titles: Sequence[str]) -> list[int]:
    """Which of these files or sheets bear a table's name. A layer yields to a table beside it."""
    layers = [title.lower().endswith((*LAYERS, ".parquet")) for title in titles]
    for is_layer in (False, True):
        for pattern in _NAMES[name]:
            if found := [
                k
                for k, title in enumerate(titles)
                if layers[k] == is_layer and re.fullmatch(pattern, _squeezed(title))
            ]:
                return found
    return []


def stem(title: str) -> str:
    suffixes = "|".join(map(re.escape, TABLE_FILES))
    return re.sub(rf"({suffixes})+$", "", title, flags=re.IGNORECASE)


def _squeezed(title: str) -> str:
    # Google Sheets saves "Book - Sheet.csv". Brackets stay, as in "Costs (per unit)".
    title = re.sub(r"[()\[\]]", " ", stem(title).lower().rpartition(" - ")[2])
    return re.sub(r"\d|(km|miles)$", "", spellings(title)[0])
