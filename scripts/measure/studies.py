"""Studies on real towns by name: NETWORK[+VARIANT...]/COUNTRY, as in depots+sizes/de."""

from sscflp.model import InputError, Instance, listing

from .networks import NETWORKS
from .towns import towns
from .variants import VARIANTS

COUNTRIES = ("us", "de", "fr", "br")
_RULES = ("min-load", "site-limits", "service", "moves", "cold-store", "sizes", "all-rules")
_SUPPLY = ("plants", "products", "new-plants", "sizes+service+products")
_SIZED = {"-s": "depots-xs", "": "depots", "-l": "depots-l"}
SETS = {
    "networks": [
        name for name in NETWORKS if not name.startswith(("depots-xs", "nearest", "households"))
    ],
    **{f"rules{size}": [f"{_SIZED[size]}+{rule}" for rule in _RULES] for size in ("-s", "")},
    "rules-l": [
        *("lockers+loose-minimum", "median-l+loose-minimum", "median+loose-sizes"),
        *(f"depots-l+{rule}" for rule in ("sizes", "service", "moves", "cold-store")),
        *("lockers+sizes", "lockers+budget", "median+balanced", "median-l+balanced"),
        *("greenfield+service", "clinics+fair-shares", "territories+handover"),
    ],
    **{f"supply{size}": [f"{base}+{kind}" for kind in _SUPPLY] for size, base in _SIZED.items()},
    "free-choice": [name for name in NETWORKS if name.startswith("nearest")],
    "addresses": [name for name in NETWORKS if name.startswith("households")],
}


def members(name: str) -> list[str]:
    """The studies of a set, in four countries unless it names one. Any other name is itself."""
    kind, _, country = name.partition("/")
    if kind not in SETS and not is_study(name):
        return [name]
    countries = [country] if country else COUNTRIES
    return [f"{study}/{code}" for study in SETS.get(kind, [kind]) for code in countries]


def is_study(name: str) -> bool:
    return name.partition("/")[0].partition("+")[0] in NETWORKS


def study(name: str) -> Instance:
    kind, _, country = name.partition("/")
    base, *variants = kind.split("+")
    if unknown := set(variants) - set(VARIANTS):
        raise InputError(f"There is no variant {listing(unknown)}: use {listing(VARIANTS, 30)}.")
    make, shape = NETWORKS[base]
    network = make(towns(country), shape)
    for variant in variants:
        network = VARIANTS[variant](network)
    return network.instance()
