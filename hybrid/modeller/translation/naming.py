"""The ids of a model's customers, sites and sizes, from its indices."""

from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from sscflp.model import Bools, Ints

from ...mip import parts
from ...mip.columns import PlanColumns
from ...mip.reading import Reading
from .basics import NONE, members

Key = tuple[Any, ...]
SAMPLE = 4  # of a customer's or a site's variables


def customer_ids(reading: Reading, columns: PlanColumns, rows: Ints) -> tuple[str, ...]:
    """By the index of their rows or, if x does not share that, by their part of x's index."""
    served = np.where(columns.site == NONE, NONE, columns.customer)
    keys = [_keys(reading, columns.choice[own]) for own in members(served, len(rows))]
    constraints = [reading.constraints[row] for row in rows.tolist()]
    by_row = [parts.index(row) for row in constraints]
    if not all(set(a) <= set(key) for a, own in zip(by_row, keys, strict=True) for key in own):
        by_row = _shared(keys)
    return _texts(by_row) or _numbered([row.name for row in constraints])


def site_ids(reading: Reading, columns: PlanColumns, own: list[Ints]) -> tuple[str, ...]:
    """By the index of the variables that open them, and else by the part of x's that is theirs."""
    variables, first = reading.variables, []
    for mine in own:
        kinds = [parts.family(variables[k]) for k in mine[:SAMPLE].tolist()]
        first.append(mine[: len(kinds)][[kind is kinds[0] for kind in kinds]])
    choices = [columns.choice[mine] for mine in members(columns.site, len(own))]
    by_own, by_choice = (_shared([_keys(reading, k) for k in ks]) for ks in (first, choices))
    # With one size to a site, y[site, size] says more than x does.
    keys = [
        b if b and len(b) < len(a) and set(b) <= set(a) else a or b
        for a, b in zip(by_own, by_choice, strict=True)
    ]
    names = [variables[[*a[:1], *b[:1]][0]].name for a, b in zip(own, choices, strict=True)]
    return _texts(keys) or _numbered(names)


def size_names(variables: list[Any], settings: list[Any], integer: Bools, site: str) -> list[str]:
    """A way goes by the site's integer variables that it sets and some other way does not."""
    values = np.array(settings)
    telling, names = integer & (np.ptp(values, axis=0) > 0), []
    for setting in values:
        used = np.flatnonzero(telling & (setting != 0)).tolist()
        names.append(" + ".join(_label(variables[k], setting[k], site) for k in used) or "basic")
    return list(_numbered(names))


def told_apart(
    variables: list[Any], group: Ints, finer: Ints | None = None
) -> tuple[Ints, tuple[str, ...]]:
    """Number and name variables by the parts of their paths that differ within some group.

    Parts that differ within a `finer` group too are passed over.
    """
    table = list(zip_longest(*map(parts.path, variables), fillvalue=""))

    def differs(part: Key, within: Ints | None) -> bool:
        return within is not None and len(set(zip(within, part, strict=True))) > len(set(within))

    telling = [part for part in table if differs(part, group) and not differs(part, finer)]
    numbers: dict[Key, int] = {}
    keys = zip(*telling, strict=True) if telling else [(1,)] * len(variables)
    found = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return found, _texts(list(numbers)) or _numbered(list(map(str, numbers)))


def _label(variable: Any, value: float, site: str) -> str:
    rest = [str(part) for part in parts.index(variable)]
    for part in [site] if site in rest else site.split(","):
        if part in rest:
            rest.remove(part)
    name = ",".join(rest).strip() or parts.family(variable).local_name
    return str(name) if variable.is_binary() else f"{name} {value:g}"


def _keys(reading: Reading, columns: Ints) -> list[Key]:
    step = max(1, len(columns) // SAMPLE)
    return [parts.index(reading.variables[k]) for k in [*columns[::step], *columns[-1:]]]


def _shared(keys: list[list[Key]]) -> list[Key]:
    """Per group: the parts of the index that stay the same within every group."""
    width = min((len(key) for own in keys for key in own), default=0)
    same = [k for k in range(width) if all(key[k] == own[0][k] for own in keys for key in own)]
    return [tuple(own[0][k] for k in same) if own else () for own in keys]


def _texts(keys: list[Key]) -> tuple[str, ...] | None:
    """The indices as text, if that tells them apart."""
    texts = tuple(",".join(map(str, key)) for key in keys)
    return texts if len(set(texts)) == len(texts) and all(map(str.strip, texts)) else None


def _numbered(names: list[str]) -> tuple[str, ...]:
    total, seen, found = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        found.append(name if total[name] == 1 else f"{name} ({seen[name]})")
    return tuple(found)
