"""What a map shows of one plan, whatever then draws it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..breakdown import Breakdown
from ..words import shortened
from .canvas import Frame

SPOKES = 20_000  # more lines than this to the customers would only be a blot
PLANT_SIZE = 1.9  # a plant's diamond is so many sites across, and shows behind one in its place


class Marks(NamedTuple):
    """The places of one kind that may have names. The first has the first claim to one."""

    places: Ints
    names: list[str]
    flat: Floats


class Pie(NamedTuple):
    """A split customer."""

    customer: int
    diameter: float
    sites: list[int]
    edges: list[float]  # of the slices, from 0 to 1


class Layers:
    def __init__(self, frame: Frame, parts: Breakdown) -> None:
        self.frame, self.parts = frame, parts
        self.dots = frame.dot_sizes(parts.instance.demand)
        self.square, self.unused_square = frame.site_sizes(len(parts.open_sites), len(parts.unused))
        self.has_spokes = len(parts.customer) <= SPOKES
        canvas, used = frame.canvas, parts.site >= 0
        # Where every customer is a candidate, a square on each would say nothing.
        greenfield = np.array_equal(canvas.customers, canvas.sites)
        self.unused = parts.unused[:0] if greenfield else parts.unused
        spokes = canvas.customers[parts.customer[used]] - canvas.sites[parts.site[used]]
        ink = np.hypot(*spokes.T).sum() / frame.step / (frame.width * frame.height)
        self.spoke_opacity = round(float(np.clip(0.09 / (ink**0.5 or 1), 0.08, 0.6)), 2)
        ring = 7 if len(parts.left_out) < 400 and frame.width > 500 else 4.5
        self.rings: Floats = np.maximum(self.dots, ring)
        if len(parts.left_out) > SPOKES / 4:
            self.rings = self.dots + 1
        self.plants = plants = parts.plants if len(canvas.plants) else None
        sites = shortened(parts.instance.site_ids), canvas.sites
        works = shortened(plants.supply.plant_ids if plants else ()), canvas.plants
        self.marks = {
            "plant": _marks(plants.opened if plants else self.unused[:0], *works),
            "site": _marks(parts.open_sites[np.argsort(-parts.load, kind="stable")], *sites),
            "closed": _marks(plants.closed if plants else self.unused[:0], *works),
            "unused": _marks(self.unused, *sites),
        }

    def inbound(self) -> list[tuple[int, int, float]]:
        """Each lane's plant and site, and its width in pixels."""
        if self.plants is None:
            return []
        plant, site, amount = self.plants.lanes()
        widest = float(np.clip(self.frame.width / 40 / np.sqrt(len(amount) or 1), 1.5, 5))
        width = np.maximum(0.7, widest * amount / amount.max(initial=0)).round(1)
        return list(zip(plant.tolist(), site.tolist(), width.tolist(), strict=True))

    def pies(self) -> list[Pie]:
        """They lie under the sites, so one that shares its place with a site is made to show."""
        parts, canvas, shared = self.parts, self.frame.canvas, self.parts.shared
        first, last = (np.searchsorted(parts.customer, shared + step) for step in (0, 1))
        least, sites, found = 12 if len(shared) < 100 else 6, self.marks["site"].flat, []
        for i, a, b in zip(shared.tolist(), first, last, strict=True):
            covered = (np.abs(sites - canvas.customers[i]).max(1) < 4 * self.frame.step).any()
            diameter = max(least, float(self.dots[i]), 2.2 * self.square * covered)
            edges = [0, *np.cumsum(parts.share[a:b]).tolist()]
            found.append(Pie(i, diameter, parts.site[a:b].tolist(), edges))
        return found

    def keys(self) -> dict[str, str]:
        """The legend."""
        parts, plants = self.parts, self.plants
        lacks = "covered" if parts.terms.objective.name == "coverage" else "served"
        shared = ["split"] * bool(len(parts.split))
        shared += ["partly served"] * bool(len(parts.partly_served))
        keys = {
            "plant": (plants, "Plant"),
            "closed": (plants and len(plants.closed), "Plant not used"),
            "inbound": (plants, "Flow from a plant"),
            "site": (True, "Open site"),
            "unused": (len(self.unused), "Site not used"),
            "customer": (True, "Customer" + ", sized by demand" * bool(np.ptp(self.dots))),
            "split": (shared, " or ".join(shared).capitalize()),
            "unserved": (len(parts.left_out), f"Not {lacks}"),
        }
        return {kind: words for kind, (shown, words) in keys.items() if shown}


def _marks(places: Ints, names: list[str], flat: Floats) -> Marks:
    return Marks(places, [names[k] for k in places.tolist()], flat[places])
