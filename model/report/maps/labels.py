"""Names beside the sites. The page's script repeats the search at each zoom, on real widths."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..breakdown import Breakdown
from ..words import shortened
from .canvas import Frame

HEIGHT = 16  # of a name, in pixels
NAMED = 80  # among more open sites than this, only the busiest few have names
BUSIEST = 20
NAMED_UNUSED = 30  # more unused sites than this go without names
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))
NEAR = len(_SIDES)  # the first spots touch the site, and the others need a line to it
# Each spot: its direction across and down, and its distance from the site's square.
SPOTS = [(x, y, reach) for reach in (3, 17, 33, 50, 68, 88, 110, 135) for x, y in _SIDES]


class Label(NamedTuple):
    site: int
    name: str
    is_open: bool
    spot: int
    dx: float  # from the site to where the name begins, ends or has its middle
    dy: float
    align: int  # 1 if it begins there, -1 if it ends there

    @property
    def line(self) -> tuple[float, float] | None:
        """Where a line from the site ends."""
        if self.spot < NEAR:
            return None
        return self.dx, self.dy if self.align else self.dy - math.copysign(HEIGHT / 2, self.dy)


def placed(frame: Frame, parts: Breakdown, width_of: Callable[[str, bool], float]) -> list[Label]:
    """Each name takes the nearest free spot, and of those the one that hides the fewest customers.

    Unused sites get names only once every open site has one, and only where they hide nothing.
    """
    sites, customers = frame.pixels(frame.canvas.sites), frame.pixels(frame.canvas.customers)
    customers = customers[:: len(customers) // 4000 + 1]
    opened = parts.open_sites[np.argsort(-parts.load, kind="stable")].tolist()
    unused = parts.unused.tolist() if len(parts.unused) <= NAMED_UNUSED else []
    side = frame.site_sizes(len(opened), len(parts.unused))[0]
    named = opened + unused if len(opened) <= NAMED else opened[:BUSIEST]
    squares = sites[opened if len(opened) <= NAMED else named]
    taken, labels = np.hstack([squares - side / 2, squares + side / 2]), list[Label]()
    across, down, reach = np.array(SPOTS, np.float64).T
    reach = (reach + side / 2) * np.where(across * down, 0.8, 1)
    dx, dy = across * reach, down * (reach + np.where(across, 3, HEIGHT / 2))
    for k, site in enumerate(named):
        if k == len(opened):
            if len(labels) < k:
                break
            taken = np.vstack([taken, np.hstack([sites[unused] - 5, sites[unused] + 5])])
        name, is_open = shortened(parts.instance.site_ids[site]), k < len(opened)
        width, (x, y) = width_of(name, is_open), sites[site]
        left, top = x + dx + (across - 1) * width / 2, y + dy - HEIGHT / 2
        boxes = np.column_stack([left, top, left + width, top + HEIGHT])
        hidden = _overlaps(boxes, np.hstack([customers - 2, customers + 2]))
        free = (_overlaps(boxes, taken) == 0) & (boxes[:, :2] >= 0).all(1)
        free &= (boxes[:, 2:] <= (frame.width, frame.height)).all(1)
        if not is_open:
            free &= (hidden == 0) & (np.arange(len(SPOTS)) < NEAR)
        if free.any():
            order = np.lexsort((hidden + (across * down != 0), np.arange(len(SPOTS)) // NEAR))
            spot = int(order[free[order]][0])
            offset = round(float(dx[spot]), 1), round(float(dy[spot]), 1)
            labels.append(Label(site, name, is_open, spot, *offset, SPOTS[spot][0]))
            taken = np.vstack([taken, boxes[spot]])
    return labels


def _overlaps(boxes: Floats, others: Floats) -> Floats:
    """How many of the others each box meets."""
    a, b = boxes.T[:, :, None], others.T[:, None, :]
    return np.asarray(((a[0] < b[2]) & (b[0] < a[2]) & (a[1] < b[3]) & (b[1] < a[3])).sum(1))
