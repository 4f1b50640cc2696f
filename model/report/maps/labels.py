"""Names beside the sites. The page's script repeats the search at each zoom, on real widths."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .layers import PLANT_SIZE, Layers

HEIGHT = 16  # of a name, in pixels
NAMED = 80  # among more open sites than this, only the busiest few have names
BUSIEST = 20
TRIES = 4
NAMED_UNUSED = 30  # more unused sites than this go without names
OPEN = ("plant", "site")  # the kinds of marks that nothing may hide
SIZES = {"plant": PLANT_SIZE, "site": 1, "closed": PLANT_SIZE, "unused": 1}
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))
NEAR = len(_SIDES)  # the first spots touch the site, and the others need a line to it
# Each spot: its direction across and down, and its distance from the site's square.
SPOTS = [(x, y, reach) for reach in (3, 17, 33, 50, 68, 88, 110, 135) for x, y in _SIDES]


class Label(NamedTuple):
    kind: str
    number: int  # among the marks of its kind
    name: str
    spot: int
    dx: float  # from the site to where the name begins, ends or has its middle
    dy: float
    align: int  # 1 if it begins there, -1 if it ends there

    @property
    def is_open(self) -> bool:
        return self.kind in OPEN

    @property
    def line(self) -> tuple[float, float] | None:
        """Where a line from the site ends."""
        if self.spot < NEAR:
            return None
        return self.dx, self.dy if self.align else self.dy - math.copysign(HEIGHT / 2, self.dy)


def placed(layers: Layers, width_of: Callable[[str, bool], float]) -> list[Label]:
    """Open places that other names have walled in go first in a further try.

    Unused places get names only once every open one has one, and only where they hide nothing.
    """
    opened, unused = (
        [(kind, k) for kind in kinds for k in range(len(layers.marks[kind].names))]
        for kinds in (OPEN, ("closed", "unused"))
    )
    order, tries = opened[: None if len(opened) <= NAMED else BUSIEST], list[_Sheet]()
    while len(tries) < TRIES:
        tries.append(sheet := _Sheet(layers, width_of))
        if not (left := [place for place in order if not sheet.write(*place)]):
            break
        order = left + [place for place in order if place not in left]
    best = max(tries, key=lambda sheet: len(sheet.labels))
    if len(best.labels) == len(opened) and len(unused) <= NAMED_UNUSED:
        best.taken = np.vstack(
            [best.taken, _around(best.at["closed"], 5), _around(best.at["unused"], 5)]
        )
        for place in unused:
            best.write(*place)
    return best.labels


class _Sheet:
    """The names written so far, and the boxes that no further name may meet."""

    def __init__(self, layers: Layers, width_of: Callable[[str, bool], float]) -> None:
        self.layers, self.width_of, frame = layers, width_of, layers.frame
        customers = frame.canvas.customers
        self.dots = _around(frame.pixels(customers[:: len(customers) // 4000 + 1]), 2)
        self.half = {kind: layers.square / 2 * size for kind, size in SIZES.items()}
        self.at = {kind: frame.pixels(marks.flat) for kind, marks in layers.marks.items()}
        self.taken = np.vstack([_around(self.at[kind], self.half[kind]) for kind in OPEN])
        self.names, self.labels = np.empty((0, 4)), list[Label]()

    def write(self, kind: str, number: int) -> bool:
        """At the nearest free spot, and of those the one that hides the fewest customers.

        A spot is free if its name meets no open place, no name and no line, and its line no name.
        """
        name, frame = self.layers.marks[kind].names[number], self.layers.frame
        width, (x, y) = self.width_of(name, kind in OPEN), self.at[kind][number]
        across, down, gap = np.array(SPOTS, np.float64).T
        reach = (gap + self.half[kind]) * np.where(across * down, 0.8, 1)
        dx, dy = across * reach, down * (reach + np.where(across, 3, HEIGHT / 2))
        left, top = x + dx + (across - 1) * width / 2, y + dy - HEIGHT / 2
        boxes = np.column_stack([left, top, left + width, top + HEIGHT])
        hidden = _overlaps(boxes, self.dots)
        free = (_overlaps(boxes, self.taken) == 0) & (boxes[:, :2] >= 0).all(1)
        free &= (boxes[:, 2:] <= (frame.width, frame.height)).all(1)
        if kind not in OPEN:
            free &= (hidden == 0) & (np.arange(len(SPOTS)) < NEAR)
        order = np.lexsort((hidden + (across * down != 0), np.arange(len(SPOTS)) // NEAR))
        for spot in order[free[order]].tolist():
            offset = round(float(dx[spot]), 1), round(float(dy[spot]), 1)
            label = Label(kind, number, name, spot, *offset, SPOTS[spot][0])
            line = _along(self.at[kind][number], label.line)
            if not _overlaps(line, self.names).any():
                self.labels.append(label)
                self.names = np.vstack([self.names, boxes[spot]])
                self.taken = np.vstack([self.taken, boxes[spot], line])
                return True
        return False


def _around(points: Floats, half: float) -> Floats:
    return np.hstack([points - half, points + half])


def _along(start: Floats, line: tuple[float, float] | None) -> Floats:
    """A line as a chain of small boxes."""
    if line is None:
        return np.empty((0, 4))
    return _around(start + np.linspace((0, 0), line, int(math.hypot(*line) / 2) + 2), 1)


def _overlaps(boxes: Floats, others: Floats) -> Floats:
    """How many of the others each box meets."""
    a, b = boxes.T[:, :, None], others.T[:, None, :]
    return np.asarray(((a[0] < b[2]) & (b[0] < a[2]) & (a[1] < b[3]) & (b[1] < a[3])).sum(1))
