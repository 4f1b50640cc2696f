"""Customers, sites and plants: one row per id."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sscflp.model import Floats

from ..layout.table import Table
from ..words.cells import loose, quoted
from ..words.headers import AXES, FIELDS, NAMES, means
from ..words.ids import Roster
from .records import Records


def read_places(tables: Sequence[Table], is_joined: bool, adds_up: bool = False) -> Records:
    """With `adds_up`, a customer may have several rows, and its demands are added."""
    places = Records(tables)
    table, session, frame = places.table, places.session, places.frame
    ids = places.texts("id") if places.has("id") else [str(k + 1) for k in range(len(places))]
    axes = [axis for pair in AXES for axis in pair if places.has(axis)]
    repeats, is_town = (
        len(set(ids)) < len(ids),
        axes and means(table.title("id"), NAMES) and not is_joined,
    )
    # Towns may share a name. One that is listed twice at one place stays a fault.
    is_town = is_town and not adds_up and repeats and all(ids)
    if is_town and not frame.duplicated(["id", *axes]).any():
        counts, rows = Counter(ids), zip(ids, frame["_row"], strict=True)
        ids = [f"{name} (row {row})" if counts[name] > 1 else name for name, row in rows]
        session.notes.append(f"The {table.name} that share a name are told apart by their rows")
    frame["cell"] = frame.get("id")  # a cell that is typed as a number may have lost its zeros
    frame["id"] = pd.Series(ids, dtype=object)
    lost = " (pandas reads NA as missing, unless keep_default_na=False)"
    cause = lost * (table.sheet.dialect == "frame")
    places.refuse(frame["id"] == "", f"the id has no value{cause}; give one.")
    if adds_up:
        _add_up(places)
    elif repeats:
        _refuse_repeats(places, ids)
    places.roster = Roster(places.roster.kind, places.frame["id"].tolist())
    return places


def _refuse_repeats(places: Records, ids: list[str]) -> None:
    first, table = {name: k for k, name in reversed(list(enumerate(ids)))}, places.table
    cure, cures = "merge the rows", []
    if table.name == "sites" and table.listed("size", FIELDS["sizes"]["size"][:2]):
        cure = "list sizes in a table named sizes"
    elif table.name in ("customers", "demand") and places.has("demand"):
        cure, cures = "add up order lines with --sum-demand", [["--sum-demand"]]
    places.session.refuse(
        [bool(name) and first[name] != k for k, name in enumerate(ids)],
        lambda k: (
            f"{places.place(k)}: row {places.frame['_row'][first[ids[k]]]} has this id too; "
            f"{cure}, or give each its own id."
        ),
        *cures,
    )


def _add_up(places: Records) -> None:
    """One row per id. Each product of the order lines gets a column, "demand of" its name."""
    frame, ids = places.frame, places.texts("id")
    for field in [field for field in frame if field.startswith("demand")]:
        frame[field] = places.amounts(field, None if field == "demand" else 0.0)
    if places.has("product", "demand"):
        names = places.texts("product")
        places.refuse([not name for name in names], "the product has no value; give one.")
        keys, spelt = np.array(list(map(loose, names)), object), _first_spellings(names)
        lines = {
            f"demand of {name}": frame["demand"] * (keys == key) for key, name in spelt.items()
        }
        frame = pd.concat([frame, pd.DataFrame(lines)], axis=1)
    spelt = _first_spellings(ids)
    others = [spelt[loose(name)] for name in ids]
    places.refuse(np.not_equal(ids, others), lambda k: f"it is also spelt {others[k]!r}; keep one.")
    groups, merged = frame.groupby("id", sort=False), frame.drop_duplicates("id").copy()
    for field in frame.columns.drop(["_table", "_row", "id", "cell", "product"], errors="ignore"):
        if field.startswith("demand"):  # 0.1 + 0.2 must be 0.3, so that it fits where 0.3 does
            merged[field] = [float(f"{total:.15g}") for total in groups[field].sum()]
            continue
        own = frame[field].where(np.array(places.texts(field), object) != "")
        known = own.groupby(frame["id"], sort=False).transform("first")
        fault = f"{field.replace('_', ' ')} differs from that on an earlier line; give one."
        places.refuse(own.notna() & (own != known), fault)
        merged[field] = known
    places.frame = merged


def _first_spellings(names: list[str]) -> dict[str, str]:
    spelt: dict[str, str] = {}
    for name in dict.fromkeys(names):
        spelt.setdefault(loose(name), name)
    return spelt


def join(
    places: Records, annex: Records, fields: Sequence[str], empty: float | None = None
) -> None:
    """Take fields from another table, by id. A table of locations may list other places too."""
    is_atlas = fields[0] in (*AXES[0], *AXES[1])
    found = places.roster.find_all(annex.frame["cell"].tolist())
    annex.refuse((found < 0) & (not is_atlas), lambda k: places.roster.unknown(annex.roster.ids[k]))
    counts = np.bincount(found[found >= 0], minlength=len(places))
    what = fields[0].replace("_", " ")
    cure = f"give it one {what} in {annex.table.sheet.origin}."
    places.refuse((counts > 1) | ((counts == 0) & (empty is None)), cure)
    for field in fields:
        values = np.full(len(places), empty or 0.0)
        values[found[found >= 0]] = annex.frame[field].to_numpy()[found >= 0]
        places.frame[field], places.holders[field] = values, annex.table
    places.misplaced |= annex.misplaced
    places.session.said.append(f"{annex.table.sheet.origin} gives the {what}")


def coordinates(places: Records, axes: tuple[str, str]) -> Floats:
    for axis in axes:
        places.session.faults |= places.misplaced.get(axis, {})
    return np.column_stack([places.amounts(axis) for axis in axes])


def described(table: Table) -> str:
    """The columns in use whose headers are not just their fields' names."""
    renamed = [
        f"{field} = {quoted(table.titles[k]) if table.titles[k] else 'the unnamed column'}"
        for field, k in table.columns.items()
        if loose(table.titles[k]).replace(" ", "_") not in (field, table.name.removesuffix("s"))
    ]
    return f" from {table.sheet.origin}" + f" ({', '.join(renamed)})" * bool(renamed)
