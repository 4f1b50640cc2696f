"""The plants, what they make, and the lanes from them to the sites."""

from typing import Any

import numpy as np

from sscflp.model import Floats, InputError, PointCosts, Supply

from ...changes import is_share
from ...cures import RATE, CurableError
from ...limits import several
from ..checks.coordinates import check_coordinates
from ..checks.lanes import check_lanes
from ..checks.unused import check_columns
from ..fields.columns import lack
from ..fields.implied import implied
from ..fields.lanes import read_lanes
from ..fields.records import Records
from ..fields.statuses import statuses
from ..layout.shapes import locate
from ..layout.table import Table
from ..words.headers import FIELDS, means
from ..words.ids import Roster
from .gathering import Gatherer
from .locations import locations
from .pricing import Pricing, stops

Plants = tuple[Records, list[str]]  # with their statuses


def read_plants(gatherer: Gatherer, sites: Records) -> Plants | None:
    """Without a table of their own, the plants are those that the inbound lanes name."""
    tables, session, options = gatherer.tables, gatherer.session, gatherer.options
    if not gatherer.has_plants:
        if "production" in tables or not is_share(options.get("inbound_rate", "100%")):
            cure = ["--ignore", tables["production"][0].label] if "production" in tables else ()
            raise gatherer.finder.lacks(
                "plants", ", as production and --inbound-rate need it", cure
            )
        return None
    if "supply" in options:
        raise InputError("Both `supply` and the tables give plants: keep one.")
    if "plants" in tables:
        plants = gatherer.listed("plants", [tables["plants"][0].sheet])
    else:
        sides = Roster("plant"), sites.roster
        sheet = implied("plants", "inbound", tables["inbound"][0].sheet, sides, session)
        plants = gatherer.listed("plants", [sheet])
    gatherer.locate(plants)
    if "inbound" not in tables and is_share(options.get("inbound_rate", "100%")):
        session.fault(
            f"{plants.table} lists plants, but nothing says what their freight costs: add a table "
            "inbound, give a cost per unit and distance with --inbound-rate, or --ignore them.",
            ("--inbound-rate", RATE),
        )
    return plants, statuses(plants)


def supply(
    gatherer: Gatherer, both: tuple[Records, Records], found: Plants, pricing: Pricing
) -> Supply:
    (customers, sites), (plants, status) = both, found
    fields = [field for field in customers.frame if field.startswith("demand of ")]
    products = Roster("product", [field.removeprefix("demand of ") for field in fields])
    making = np.tile(plants.amounts("making_cost", 0.0)[:, None], len(products) or 1)
    arguments: dict[str, Any] = {"making": making}
    for source in gatherer.tables.get("production", ()):
        rows = _rows(Table.best("production", source.sheet, plants.session), ["plant", "product"])
        if not fields and len(made := set(rows.texts("product"))) > 1:
            raise CurableError(
                f"{rows.table} names products, but the demand has none: give a table demand with "
                "customer, product and quantity, or name the customers' columns with --products.",
                [["--products", *sorted(made)]]
                * all(customers.table.headed(p) and p[0] != "-" for p in made),
            )
        products = products if fields else Roster("product", list(made))
        at = _keys(rows, [plants.roster, products])
        for name, field, usual in (
            ("making", "making_cost", making[at]),
            ("product_capacity", "capacity", np.inf),
        ):
            arguments[name], own = np.full(making.shape, np.inf), rows.amounts(field, np.nan)
            arguments[name][at] = np.where(np.isnan(own), usual, own)
        plants.session.refuse(
            [
                k not in at[1] and customers.amounts(field, 0.0).any()
                for k, field in enumerate(fields)
            ],
            lambda k: f"No plant makes {products.ids[k]!r}: add it to {rows.table}.",  # noqa: B023
        )
    inbound, points = _inbound(gatherer, (plants, sites), products, pricing)
    capacity, fixed_cost = plants.amounts("capacity", np.inf), plants.amounts("fixed_cost")
    if plants.has("capacity"):
        plants.amounts("capacity", None, ", or unlimited")
    plants.session.raise_faults()
    ids = np.array(plants.roster.ids, object)
    return Supply(
        inbound,
        capacity=capacity,
        fixed_cost=fixed_cost,
        mix=np.column_stack([customers.amounts(field, 0.0) for field in fields])
        if fields
        else None,
        plant_ids=plants.roster.ids,
        product_ids=products.ids or None,
        must_open=ids[np.equal(status, "open")],
        must_close=ids[np.equal(status, "closed")],
        locations=points,
        **arguments,
    )


def _rows(table: Table, needed: list[str]) -> Records:
    table.claim(FIELDS[table.name])
    for field in (field for field in needed if field not in table.columns):
        lack(table, field)
    rows = Records([table])
    check_columns([rows])
    return rows


def _keys(rows: Records, rosters: list[Roster]) -> tuple[Any, ...]:
    """The indices of each row's ids, of which no two rows have the same."""
    rows.session.raise_faults()
    at = tuple(rows.indices(roster.kind, roster) for roster in rosters)
    rows.session.raise_faults()
    first = np.unique(at, axis=1, return_index=True)[1]
    rows.refuse(~np.isin(np.arange(len(rows)), first), "an earlier row has these ids; keep one.")
    return at


def _inbound(
    gatherer: Gatherer, both: tuple[Records, Records], products: Roster, pricing: Pricing
) -> tuple[Floats, Floats | None]:
    """The freight per unit, and where the plants are."""
    session, rate = gatherer.session, gatherer.options.get("inbound_rate", "100%")
    sides, sources = (both[0].roster, both[1].roster), gatherer.tables.get("inbound")
    is_measured = not sources and (pricing.travel is None or pricing.locations is not None)
    placed = locations(both, is_measured)
    check_coordinates(both, placed if is_measured else None)
    session.raise_faults()
    is_mapped = placed and pricing.locations and placed.geographic == pricing.locations.geographic
    points, is_distance = placed.customers if placed and is_mapped else None, True
    if not sources and pricing.travel:
        freight = pricing.travel.inbound(*stops(both, placed))
    elif not sources:
        assert placed is not None
        ruler = PointCosts(pricing.ruler(placed), np.ones(len(sides[0])), len(sides[1]))
        freight = ruler.block(*(np.arange(len(side)) for side in sides))
    elif (table := Table.best("inbound", sources[0].sheet, session)).fits(
        "product", FIELDS["inbound"]["product"]
    ):
        rows, is_distance = _rows(table, ["plant", "site", "value"]), False
        freight = np.full((*map(len, sides), len(products) or 1), np.inf)
        freight[_keys(rows, [*sides, products])] = rows.amounts("value", np.inf)
    else:
        lanes = read_lanes(shape := locate("inbound", table.sheet, sides, session), sides)
        lanes = lanes.where(~np.isin(lanes.value, several(gatherer.options.get("no_route", ()))))
        check_lanes(lanes, shape.table, sides, None, np.zeros(len(sides[0])))
        freight = lanes.matrix(*map(len, sides))
        is_distance = means(shape.table.title("value"), FIELDS["distances"]["value"])
    if is_distance and is_share(rate):
        raise InputError("The table inbound holds distances: price them with --inbound-rate.")
    if not is_distance and not is_share(rate):
        raise InputError("The table inbound holds costs: give --inbound-rate as a share, as 120%.")
    np.multiply(freight, rate if is_distance else 1, out=freight, where=freight < np.inf)
    return freight, points
