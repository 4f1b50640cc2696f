"""A made-up region: 60 towns to supply, and 12 places where a depot could stand."""

import math
import random
from itertools import product

import numpy as np

from sscflp.model import Distances, Instance, Locations

# Name, x and y in kilometres, capacity in pallets a week, fixed cost a week.
_SITES = (
    ("Westport", 32, 62, 420, 5200),
    ("Pine Ridge", 48, 142, 300, 3600),
    ("Old Quarry", 84, 104, 360, 4700),
    ("Saltmarsh", 78, 26, 260, 3300),
    ("Northgate", 128, 158, 340, 4300),
    ("Central Yard", 140, 92, 620, 8400),
    ("Mill Lane", 152, 34, 320, 3900),
    ("Lakeside", 192, 128, 300, 4100),
    ("Airfield", 208, 72, 380, 4900),
    ("High Moor", 244, 152, 280, 3200),
    ("South Dock", 236, 24, 300, 3800),
    ("East Junction", 268, 88, 340, 4200),
)
# The centre and radius of each group of ten towns.
_DISTRICTS = (
    (42, 52, 40),
    (62, 138, 38),
    (142, 112, 44),
    (146, 36, 36),
    (232, 140, 38),
    (238, 52, 42),
)
_STEMS = ("Alder", "Birch", "Clay", "Elm", "Fern", "Hazel", "Oak", "Reed", "Stone", "Thorn")
_ENDINGS = ("haven", "wood", "bury", "ford", "dale", "wick")
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def example() -> Instance:
    """The instance behind `sscflp solve example`. Transport costs 0.6 a pallet and kilometre."""
    draw = random.Random(7).random  # Python keeps this stream the same in every version
    towns, demand = [], []
    for (x, y, radius), k in product(_DISTRICTS, range(len(_STEMS))):
        # A jittered sunflower spiral looks natural and keeps the towns apart on a map.
        reach = radius * math.sqrt((k + 0.6) / len(_STEMS))
        angle = x + k * _GOLDEN_ANGLE + 0.6 * draw()
        towns.append((round(x + reach * math.cos(angle)), round(y + reach * math.sin(angle))))
        demand.append(8 + round(56 * draw() ** 2))
    names, xs, ys, capacity, fixed_cost = zip(*_SITES, strict=True)
    return Instance(
        demand=demand,
        capacity=capacity,
        fixed_cost=fixed_cost,
        cost=Distances(locations=Locations(np.array(towns), np.column_stack([xs, ys])), rate=0.6),
        customer_ids=[stem + ending for ending, stem in product(_ENDINGS, _STEMS)],
        site_ids=names,
    )
