"""A road network as a table: a row for each stretch between two nodes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sscflp.model import KILOMETRES, Bools, Floats, InputError

from .fields.columns import lack
from .fields.records import Records
from .layout.finding import Finder
from .layout.table import Table
from .session import Session
from .words.headers import FIELDS, means
from .words.measures import MINUTES, measures

_DIRECTION = (".*(oneway|twoway|bothways|bidirect|einbahn).*|dir(ection)?",)


class Edges(NamedTuple):
    tail: list[str]
    head: list[str]
    length: Floats | None
    unit: str | None  # km, mi or m, as the header states
    minutes: Floats | None
    one_way: Bools


def read_edges(source: Any, options: Mapping[str, Any]) -> Edges:
    session = Session(options)
    with session.together():
        table = Table.best("roads", Finder(None, session).given("roads", source).sheet, session)
        table.claim(FIELDS["roads"])
        for field in {"from", "to", "minutes" if "minutes" in table.columns else "length"} - {
            *table.columns
        }:
            lack(table, field)
        for k in (k for k in table.spare if means(table.titles[k], _DIRECTION)):
            session.fault(
                f"{table}: {table.titles[k]!r} is not used, but may say which roads are one-way: "
                "say so with yes or no in a column named one way, or remove it."
            )
        rows = Records([table])
        tail, head = rows.texts("from"), rows.texts("to")
        rows.refuse(
            [not (a and b) for a, b in zip(tail, head, strict=True)],
            "give both its ends.",
        )
        length, minutes, speed = (
            rows.amounts(f) if rows.has(f) else None for f in ("length", "minutes", "speed")
        )
        unit, time = (
            measures(table.stated(field)).get("length", "") for field in ("length", "minutes")
        )
        if minutes is not None:
            minutes *= MINUTES.get(time, 1)
        elif speed is not None and length is not None:
            if unit not in KILOMETRES:
                raise InputError(f"{table} has speeds, so head its lengths km, miles or metres.")
            rows.refuse(speed == 0, "the speed is 0; give one, or delete the row.")
            per_hour = KILOMETRES["mi" if "mph" in table.stated("speed").lower() else "km"] * speed
            minutes = 60 * KILOMETRES[unit] * length / np.where(speed > 0, per_hour, 1)
        one_way = np.array(rows.marks("one_way"))
    return Edges(tail, head, length, unit if unit in KILOMETRES else None, minutes, one_way)
