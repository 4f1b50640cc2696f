"""What the maps of one report share: the frame, the ground, and each site's colour."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...instance import Instance
from ...points import KILOMETRES
from .. import columns
from ..style import PALETTE, PLAIN, WATER
from .outlines import CREDIT, outlines
from .projection import Projection

WIDE = 0.72  # height over width: a flatter network is shown across the whole page
MARGIN = 0.055  # of the width, on each side


class Canvas:
    """All places are flat: kilometres east and north, or the user's own x and y."""

    def __init__(self, instance: Instance, open_sites: Sequence[Ints]) -> None:
        if (places := instance.locations) is None:
            raise InputError("A map needs coordinates: give the instance locations.")
        plants, road_map = columns.places(instance, "plant"), instance.road_map
        given = places.customers, places.sites, np.empty((0, 2)) if plants is None else plants
        self.roads = list(road_map.lines) if road_map and places.geographic else []
        self.road_credit = road_map.credit if road_map else None
        self.projection: Projection | None = None
        if places.geographic:
            self.projection = flat = Projection.around(np.vstack(given))
            given = flat(given[0]), flat(given[1]), flat(given[2])
            self.roads = [flat(line) for line in self.roads]
        self.customers, self.sites, self.plants = given
        both = np.vstack(given)
        self._middle, self._span = (both.min(0) + both.max(0)) / 2, np.ptp(both, axis=0)
        self.shape = float(self._span[1] / self._span[0]) if self._span[0] else 1.0
        self.colours = _colours(self.sites, open_sites)
        self.unit = str(instance.distance_unit) if instance.distance_unit in KILOMETRES else "km"

    def frame(self, width: float, height: float | None = None) -> "Frame":
        """The view that fills so many pixels. Without a height, it follows the network's shape."""
        if height is None:
            height = width * float(np.clip(self.shape * (1 - 2 * MARGIN) + 2 * MARGIN, 0.45, 1.1))
        size = np.array([round(width), round(height)], np.float64)
        inner = np.maximum(size - 2 * MARGIN * width, size / 2)
        step = float((self._span / inner).max()) or 100 / width
        return Frame(self, size, self._middle - step * size / 2, step)


class Frame:
    """A view of a canvas. Pixels count from the top left."""

    def __init__(self, canvas: Canvas, size: Floats, low: Floats, step: float) -> None:
        self.canvas, self.step = canvas, step  # the step is flat units per pixel
        self.width, self.height = size.tolist()
        self.low, self.high = low, low + step * size

    def pixels(self, flat: Floats) -> Floats:
        return np.asarray((flat - (self.low[0], self.high[1])) / (self.step, -self.step))

    @cached_property
    def ground(self) -> dict[str, list[Floats]]:
        """The flat outlines and roads, by layer; none for a plane."""
        if self.canvas.projection is None:
            return {}
        found = outlines(self.canvas.projection, self.low, self.high, 0.5 * self.step)
        return found | ({"roads": self.canvas.roads} if self.canvas.roads else {})

    @property
    def background(self) -> str:
        return WATER if "land" in self.ground else PLAIN

    @property
    def credit(self) -> str:
        roads = [f"Roads: {self.canvas.road_credit}"] * bool(self.canvas.road_credit)
        return ". ".join([CREDIT] * ("land" in self.ground) + roads)

    @property
    def pixel_length(self) -> float | None:
        """A pixel in the unit of distance, where a scale bar would be true."""
        projection, unit = self.canvas.projection, self.canvas.unit
        if projection is None or not projection.local:
            return None
        return self.step / KILOMETRES[unit]

    def dot_sizes(self, demand: Floats) -> Floats:
        """The customers' diameters in pixels. They come in a few steps, and area follows demand."""
        room = math.sqrt(self.width * self.height / len(demand))
        if not np.ptp(demand):
            return np.full(len(demand), round(float(np.clip(0.2 * room, 1.5, 8)), 1))
        least, most = np.clip(0.21 * room, 1.5, 4.5), np.clip(room, 2, min(18, self.width / 40))
        steps = np.ceil(8 * np.sqrt(demand / demand.max())) / 8
        sizes = np.maximum(least, most * steps)
        crowding = np.sqrt(np.mean(sizes**2)) / (0.33 * room)  # as where most demands are large
        return np.asarray(np.maximum(least, sizes / max(1, crowding)).round(1))

    def site_sizes(self, opened: int, unused: int) -> tuple[float, float]:
        """The sides of the squares, in pixels."""
        room = math.sqrt(self.width * self.height)
        side = float(np.clip(0.1 * room / math.sqrt(opened or 1), 5 if opened < 1000 else 3, 14))
        small = float(np.clip(0.11 * room / math.sqrt(unused or 1), 2.5, min(12, side)))
        return round(side, 1), round(small, 1)


def _colours(places: Floats, plans: Sequence[Ints]) -> dict[int, str]:
    """Each site takes a colour that no neighbour has, and of those the one used furthest away.

    The sites with the most neighbours choose first.
    """
    sites = np.unique(np.concatenate(plans))
    neighbours: dict[int, set[int]] = {site: set() for site in sites.tolist()}
    for plan in plans if len(sites) > len(PALETTE) else ():
        for corners in _triangles(places, plan):
            for site in corners:
                neighbours[site].update(corners)
    nearest, chosen = np.full((len(PALETTE), len(sites)), np.inf), dict[int, int]()
    x, y = places[sites].T
    for k, site in sorted(enumerate(neighbours), key=lambda pair: -len(neighbours[pair[1]])):
        taken = [chosen[other] for other in neighbours[site] if other in chosen]
        clashes = np.bincount(np.array(taken, np.int64), minlength=len(PALETTE))
        chosen[site] = colour = int(np.lexsort((-nearest[:, k], clashes))[0])
        np.minimum(nearest[colour], np.hypot(x - x[k], y - y[k]), out=nearest[colour])
    return {site: PALETTE[chosen[site]] for site in neighbours}


def _triangles(places: Floats, sites: Ints) -> list[list[int]]:
    """Sites whose territories meet. Joggling copes with those in a line, or in one place."""
    from scipy.spatial import Delaunay

    if len(sites) < 4 or not np.ptp(places[sites], axis=0).any():
        return [sites.tolist()]
    corners = Delaunay(places[sites], qhull_options="QJ").simplices
    return [triangle.tolist() for triangle in sites[corners]]
