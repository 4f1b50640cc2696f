"""What a map shows of one plan, whatever then draws it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..breakdown import Breakdown
from .canvas import Frame

SPOKES = 20_000  # more lines than this to the customers would only be a blot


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
        ring = 7 if len(parts.unserved) < 400 and frame.width > 500 else 4.5
        self.rings: Floats = np.maximum(self.dots, ring)
        if len(parts.unserved) > SPOKES / 4:
            self.rings = self.dots + 1

    def pies(self) -> list[Pie]:
        parts, least = self.parts, 12 if len(self.parts.split) < 100 else 6
        first, last = (np.searchsorted(parts.customer, parts.split + step) for step in (0, 1))
        return [
            Pie(
                i,
                max(least, float(self.dots[i])),
                parts.site[a:b].tolist(),
                [0, *np.cumsum(parts.share[a:b]).tolist()],
            )
            for i, a, b in zip(parts.split.tolist(), first, last, strict=True)
        ]

    def keys(self) -> dict[str, str]:
        """The legend."""
        parts = self.parts
        keys = {
            "site": (True, "Open site"),
            "unused": (len(self.unused), "Site not used"),
            "customer": (True, "Customer" + ", sized by demand" * bool(np.ptp(self.dots))),
            "split": (len(parts.split), "Split between sites"),
            "unserved": (len(parts.unserved), "Not served"),
        }
        return {kind: words for kind, (shown, words) in keys.items() if shown}
