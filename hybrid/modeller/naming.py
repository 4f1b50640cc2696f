"""The ids of a model's customers and sites, from its indices."""

from typing import Any

from sscflp.model import UNSERVED

from ..mip import parts
from ..mip.reading import Reading
from .core import Ids
from .recognition import Roles


def ids_of(reading: Reading, roles: Roles) -> Ids:
    """Sites go by the index of y, and customers by the part of x's index that is theirs."""
    columns = roles.columns
    sites = [reading.variables[column] for column in columns.opening.tolist()]
    rows = [reading.constraints[row] for row in roles.customer_row.tolist()]
    keys: list[list[tuple[Any, ...]]] = [[] for _ in rows]
    served = columns.site != UNSERVED
    for i, column in zip(
        columns.customer[served].tolist(), columns.choice[served].tolist(), strict=True
    ):
        keys[i].append(parts.index(reading.variables[column]))
    by_row = [parts.index(row) for row in rows]
    if not all(
        set(own) <= set(key) for own, all_ in zip(by_row, keys, strict=True) for key in all_
    ):
        width = min((len(key) for own in keys for key in own), default=0)
        theirs = [
            k for k in range(width) if all(key[k] == own[0][k] for own in keys for key in own)
        ]
        by_row = [tuple(own[0][k] for k in theirs) if own else () for own in keys]
    return _texts(by_row, rows), _texts([parts.index(site) for site in sites], sites)


def _texts(keys: list[tuple[Any, ...]], named: list[Any]) -> tuple[str, ...]:
    """The indices as text if that tells them apart, and otherwise the parts' full names."""
    texts = tuple(",".join(map(str, key)) for key in keys)
    if len(set(texts)) == len(texts) and all(map(str.strip, texts)):
        return texts
    return tuple(part.name for part in named)
