"""The five benchmark layouts, and which of them a file's line structure fits.

Four of them can hold the same count of numbers, and a wrong guess solves another problem without
a sign. So only the shape of the file counts as evidence, never how plausible its values look.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

LAYOUTS = ("diaz-fernandez", "holmberg", "avella-boccia", "beasley", "coursera")


class Block(NamedTuple):
    """A table in the file. Each row holds one number per field, then maybe a run of costs."""

    owner: str  # of a row: "customer" or "site"
    rows: int
    fields: tuple[str, ...] = ()
    costs: int = 0

    @property
    def width(self) -> int:
        return len(self.fields) + self.costs

    @property
    def size(self) -> int:
        return self.rows * self.width


def blocks(layout: str, first: int, second: int) -> list[Block]:
    """What follows a header of these two numbers."""
    n, m = (first, second) if layout == "diaz-fernandez" else (second, first)
    demand, pairs = Block("customer", n, ("demand",)), Block("site", m, ("capacity", "fixed cost"))
    capacity, fixed_cost = Block("site", m, ("capacity",)), Block("site", m, ("fixed cost",))
    return {
        "diaz-fernandez": [Block("customer", n, costs=m), demand, fixed_cost, capacity],
        "holmberg": [pairs, demand, Block("site", m, costs=n)],
        "avella-boccia": [demand, capacity, fixed_cost, Block("site", m, costs=n)],
        "beasley": [pairs, Block("customer", n, ("demand",), m)],
        "coursera": [
            Block("site", m, ("fixed cost", "capacity", "x", "y")),
            Block("customer", n, ("demand", "x", "y")),
        ],
    }[layout]


def size(layout: str, first: int, second: int) -> int:
    return sum(block.size for block in blocks(layout, first, second))


def fitting(first: int, second: int, lines: Sequence[int]) -> list[str]:
    """The layouts that fit. `lines` has the count of numbers on each line after the header."""
    ends = list(accumulate(lines))
    breaks, total = set(ends), sum(lines)
    gaps = {end for end, count in zip(ends, lines, strict=True) if not count} - {0, total}
    filled = [count for count in lines if count]
    shapes = {name: blocks(name, first, second) for name in LAYOUTS}
    fits = [name for name in LAYOUTS if size(name, first, second) == total]
    fits = [name for name in fits if _block_ends(shapes[name]) <= breaks]
    if "coursera" in fits and filled == [4] * first + [3] * second:
        return ["coursera"]
    # The records of these two each start a line, whereas a plain run of costs may flow on.
    strict = ("beasley", "coursera")
    fits = [name for name in fits if name not in strict or _row_ends(shapes[name]) <= breaks]
    if "coursera" in fits:  # with wrapped lines, which is too odd to be evidence for or against
        return fits if len(fits) > 1 else []
    # A line of two numbers per site, in a file that is not simply wrapped at two.
    if fits and first > 1 and filled[:first] == [2] * first and max(filled) > 2:
        fits = [name for name in fits if name in ("holmberg", "beasley")]
    # Blank lines that stand between the blocks, and nowhere else.
    fits = [name for name in fits if _block_ends(shapes[name]) == gaps | {total}] or fits
    return [name for name in fits if _row_ends(shapes[name]) <= breaks] or fits


def _block_ends(shape: list[Block]) -> set[int]:
    return set(accumulate(block.size for block in shape))


def _row_ends(shape: list[Block]) -> set[int]:
    """Where the rows end, but for those of the plain lists and pairs."""
    ends: set[int] = set()
    for block, end in zip(shape, accumulate(block.size for block in shape), strict=True):
        if block.costs or block.width > 2:
            ends.update(range(end, end - block.size, -block.width))
    return ends
