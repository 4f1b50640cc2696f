"""What the maps of one report share: the frame, the ground, and each site's colour."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...instance import Instance
from ...points import KILOMETRES
from ..style import PALETTE
from .outlines import outlines
from .projection import Projection

WIDE = 0.72  # height over width: a flatter network is shown across the whole page
MARGIN = 0.055  # of the width, on each side


class Canvas:
    """`customers` and `sites` are flat: kilometres east and north, or the user's own x and y."""

    def __init__(self, instance: Instance, open_sites: Sequence[Ints]) -> None:
        if (places := instance.locations) is None:
            raise InputError("A map needs coordinates: give the instance locations.")
        self.customers, self.sites = places.customers, places.sites
        self.projection: Projection | None = None
        if places.geographic:
            self.projection = flat = Projection.around(np.vstack([self.customers, self.sites]))
            self.customers, self.sites = flat(self.customers), flat(self.sites)
        both = np.vstack([self.customers, self.sites])
        self._middle, self._span = (both.min(0) + both.max(0)) / 2, np.ptp(both, axis=0)
        self.shape = float(self._span[1] / self._span[0]) if self._span[0] else 1.0
        self.colours = _colours(self.sites, np.unique(np.concatenate(open_sites)))
        self.unit = instance.distance_unit or ("km" if places.geographic else "")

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
        """The flat outlines, by layer; none for a plane."""
        if self.canvas.projection is None:
            return {}
        return outlines(self.canvas.projection, self.low, self.high, 0.5 * self.step)

    @property
    def pixel_length(self) -> float | None:
        """A pixel in the unit of distance, where a scale bar would be true."""
        projection, unit = self.canvas.projection, self.canvas.unit
        if projection is None or not projection.local or unit not in KILOMETRES:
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


def _colours(places: Floats, sites: Ints) -> dict[int, str]:
    """For each of these sites, the colour whose nearest use so far is furthest away."""
    nearest, chosen = np.full((len(PALETTE), len(sites)), np.inf), {}
    x, y = places[sites].T
    for k, site in enumerate(sites.tolist()):
        colour = int(nearest[:, k].argmax())
        np.minimum(nearest[colour], np.hypot(x - x[k], y - y[k]), out=nearest[colour])
        chosen[site] = PALETTE[colour]
    return chosen
