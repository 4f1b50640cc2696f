"""Sixty German towns to supply, and twelve in which a depot could stand.

The towns' names and places are from GeoNames (geonames.org, CC BY 4.0). All else is made up.
"""

import numpy as np

from sscflp.model import (
    Distances,
    Instance,
    Locations,
    PointCosts,
    Supply,
    evaluate,
    pair_costs,
    rules,
)

# Latitude, longitude, and demand in pallets a week.
_TOWNS = {
    "Berlin": (52.52, 13.41, 249),
    "Hamburg": (53.55, 9.99, 177),
    "Munich": (48.14, 11.58, 149),
    "Cologne": (50.93, 6.95, 118),
    "Frankfurt": (50.12, 8.68, 89),
    "Düsseldorf": (51.22, 6.78, 86),
    "Stuttgart": (48.78, 9.18, 86),
    "Essen": (51.46, 7.01, 84),
    "Dortmund": (51.51, 7.47, 83),
    "Dresden": (51.05, 13.74, 81),
    "Bremen": (53.08, 8.81, 80),
    "Nuremberg": (49.45, 11.08, 77),
    "Hanover": (52.37, 9.73, 77),
    "Leipzig": (51.34, 12.37, 76),
    "Bielefeld": (52.03, 8.53, 58),
    "Münster": (51.96, 7.63, 56),
    "Mannheim": (49.49, 8.47, 56),
    "Augsburg": (48.37, 10.90, 55),
    "Wiesbaden": (50.09, 8.24, 54),
    "Karlsruhe": (49.01, 8.40, 53),
    "Aachen": (50.78, 6.08, 51),
    "Kiel": (54.32, 10.13, 49),
    "Chemnitz": (50.84, 12.93, 49),
    "Braunschweig": (52.27, 10.53, 48),
    "Magdeburg": (52.13, 11.63, 48),
    "Freiburg": (48.00, 7.85, 48),
    "Erfurt": (50.98, 11.04, 45),
    "Lübeck": (53.87, 10.69, 44),
    "Rostock": (54.09, 12.14, 43),
    "Kassel": (51.32, 9.50, 42),
    "Saarbrücken": (49.23, 7.01, 40),
    "Regensburg": (49.02, 12.10, 36),
    "Würzburg": (49.79, 9.95, 33),
    "Ingolstadt": (48.77, 11.42, 31),
    "Ulm": (48.40, 9.99, 31),
    "Bremerhaven": (53.55, 8.58, 31),
    "Koblenz": (50.35, 7.58, 29),
    "Siegen": (50.87, 8.02, 29),
    "Gera": (50.88, 12.08, 29),
    "Trier": (49.76, 6.64, 28),
    "Kaiserslautern": (49.44, 7.77, 28),
    "Schwerin": (53.63, 11.41, 27),
    "Gießen": (50.59, 8.68, 26),
    "Flensburg": (54.79, 9.44, 25),
    "Cottbus": (51.76, 14.33, 25),
    "Konstanz": (47.66, 9.18, 24),
    "Bocholt": (51.84, 6.62, 23),
    "Bayreuth": (49.95, 11.58, 23),
    "Landshut": (48.53, 12.16, 23),
    "Neubrandenburg": (53.56, 13.26, 22),
    "Dessau": (51.84, 12.25, 22),
    "Aalen": (48.84, 10.09, 22),
    "Fulda": (50.55, 9.68, 21),
    "Kempten": (47.73, 10.31, 21),
    "Rosenheim": (47.86, 12.12, 20),
    "Brandenburg": (52.42, 12.55, 20),
    "Offenburg": (48.47, 7.95, 20),
    "Stralsund": (54.31, 13.08, 20),
    "Görlitz": (51.16, 14.99, 20),
    "Passau": (48.57, 13.43, 19),
}
# Capacity in pallets a week, and fixed cost a week.
_SITES = {
    "Hamburg": (640, 6900),
    "Bremen": (420, 4800),
    "Berlin": (520, 6100),
    "Hanover": (600, 6200),
    "Dortmund": (640, 6500),
    "Cologne": (660, 7400),
    "Kassel": (820, 7200),
    "Leipzig": (480, 4600),
    "Frankfurt": (700, 7800),
    "Nuremberg": (520, 5700),
    "Stuttgart": (540, 6800),
    "Munich": (560, 7300),
}
# Of each size: capacity, fixed cost as a share of the site's own, and handling cost per pallet.
_SIZES = {"small": (400, 0.8, 3.0), "medium": (700, 1.15, 2.5), "large": (1100, 1.6, 2.0)}
_TODAY = ("Hamburg", "Hanover", "Cologne", "Frankfurt", "Nuremberg")
SCENARIOS = (
    ("scenario", "demand_factor", "rate", "must_open", "max_moved"),
    ("Base", None, None, None, None),
    ("Growth", 1.2, None, None, None),
    ("Dear fuel", None, 0.2, None, None),
    ("Keep the leases", None, None, "Cologne; Hanover", None),
    ("Few moves", None, None, None, "40%"),
)
_PRODUCTS = ("Ambient", "Chilled", "Frozen")
# Capacity and fixed cost a week, and for each product made the cost of a pallet and the capacity.
_PLANTS = {
    "Münster": (2000, 9000, {"Ambient": (12, 1300), "Chilled": (19, 650), "Frozen": (26, 300)}),
    "Magdeburg": (1700, 7500, {"Ambient": (10, 1200), "Chilled": (21, 300), "Frozen": (23, 400)}),
    "Ulm": (1500, 8000, {"Ambient": (13, 1000), "Chilled": (17, 600), "Frozen": (28, 250)}),
}
SUPPLY_SCENARIOS = (
    ("scenario", "plant_status", "inbound_rate", "product_factor"),
    ("Base", None, None, None),
    ("Ulm lost", "Ulm works=closed", None, None),
    ("Dear trunking", None, "150%", None),
    ("More chilled", None, None, "Chilled=1.3"),
)


def example() -> Instance:
    """The instance behind `sscflp solve example`. Transport costs €0.15 a pallet and kilometre."""
    towns, sites = (np.array([_TOWNS[name][1::-1] for name in own]) for own in (_TOWNS, _SITES))
    capacity, fixed_cost = zip(*_SITES.values(), strict=True)
    return Instance(
        demand=[demand for *_, demand in _TOWNS.values()],
        capacity=capacity,
        fixed_cost=fixed_cost,
        cost=Distances(locations=Locations(towns, sites, geographic=True), rate=0.15),
        customer_ids=list(_TOWNS),
        site_ids=list(_SITES),
        currency="€",
    )


def example_study() -> Instance:
    """The study of the planner's guide: the example with sizes, and with today's network."""
    plain = example()
    rows = [
        (site, size, capacity, round(cost * share, -2), handling)
        for site, (_, cost) in _SITES.items()
        for size, (capacity, share, handling) in _SIZES.items()
    ]
    nearest = pair_costs(plain).cheapest(1, np.isin(plain.site_ids, _TODAY)).site
    study = plain.replace(rules=[rules.Sizes(*zip(*rows, strict=True)), rules.Moves(nearest)])
    return study.replace(current_size=evaluate(study, nearest.astype(np.int64)).size_of)


def example_supply() -> Instance:
    """The guide's study with three plants and products. Inbound, a pallet costs €0.05 a km."""
    study = example_study()
    assert study.locations is not None
    points = np.array([_TOWNS[town][1::-1] for town in _PLANTS])
    ruler = Distances(
        locations=Locations(points, study.locations.sites, geographic=True), rate=0.05
    )
    ends = np.arange(len(_PLANTS)), np.arange(len(_SITES))
    capacity, fixed_cost, lines = zip(*_PLANTS.values(), strict=True)
    made = np.array([[own.get(product, (np.inf, 0)) for product in _PRODUCTS] for own in lines])
    # Larger towns take more fresh food, and the north more frozen food.
    chilled = np.round(study.demand * (0.2 + study.demand / 1500))
    frozen = np.round(study.demand * (study.locations.customers[:, 1] - 44) / 45)
    names = [f"{town} works" for town in _PLANTS]
    supply = Supply(
        PointCosts(ruler, np.ones(len(points)), len(_SITES)).block(*ends).round(2),
        capacity=capacity,
        fixed_cost=fixed_cost,
        mix=np.column_stack([study.demand - chilled - frozen, chilled, frozen]),
        making=made[..., 0],
        product_capacity=made[..., 1],
        plant_ids=names,
        must_open=names,
        product_ids=_PRODUCTS,
        locations=points,
    )
    return study.replace(supply=supply)


EXAMPLES = {"depots": (example_study, SCENARIOS), "plants": (example_supply, SUPPLY_SCENARIOS)}
