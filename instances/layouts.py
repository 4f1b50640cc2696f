"""Read a benchmark file: two counts, then numbers separated by white space."""

import codecs
import hashlib
import logging
import os
import re
from bisect import bisect_right
from itertools import accumulate, chain
from numbers import Real
from pathlib import Path

import numpy as np

from sscflp.model import LARGEST, Distances, Floats, InputError, Instance, Locations, listing

from .catalog_entries import entry_with_hash
from .layout_shapes import LAYOUTS, Block, blocks, fitting, size

log = logging.getLogger("sscflp")


def read_layout(
    path: str | os.PathLike[str], layout: str | None = None, capacity: float | None = None
) -> Instance:
    """Read a file in one of `LAYOUTS`. `capacity` replaces the capacity of every site."""
    _check_options(layout, capacity)
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    file = _NumberFile(str(path), content)
    if layout is not None:
        why = "as asked"
    elif entry := entry_with_hash(hashlib.sha256(content).hexdigest()):
        layout, why = entry.layout, f"it is {entry.name} of the catalog"
    else:
        layout, why = _detect(file), "by its line structure"
    instance = _build(file, layout, capacity)
    n, m = len(instance.demand), len(instance.capacity)
    log.info("Read %s in the %s layout (%s): %d customers, %d sites.", path, layout, why, n, m)
    if capacity is not None:
        log.info("Every site has capacity %.15g, as asked.", capacity)
    return instance


def _check_options(layout: str | None, capacity: float | None) -> None:
    if layout is not None and layout not in LAYOUTS:
        raise InputError(f"layout is {layout!r}: choose from {listing(LAYOUTS)}.")
    if capacity is not None and not (isinstance(capacity, Real) and capacity >= 0):
        raise InputError(f"capacity is {capacity!r}: give one number, 0 or more.")


class _NumberFile:
    """A file's header and the numbers after it, each of which can be traced to its line."""

    def __init__(self, name: str, content: bytes) -> None:
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        for mark in "\x00\x1a":  # published files end in padding or Ctrl-Z, and junk after it
            text = text.partition(mark)[0]
        lines = [line.partition("#")[0].split() for line in text.splitlines()]
        self.name, self._words = name, list(chain.from_iterable(lines))
        self._ends = list(accumulate(map(len, lines)))
        header = self._words[:2]
        if len(header) < 2 or not all(
            re.fullmatch(r"0*[1-9][0-9]{0,17}(\.0*)?", w) for w in header
        ):
            if re.search(r"^\s*(param|set)\b[^;]*:=", text[:100_000], re.MULTILINE):
                raise InputError(
                    f"{name} is an AMPL data file, which means nothing without its model: load it "
                    "in Pyomo with create_instance and pass that to sscflp.solve, or save its "
                    "numbers as tables."
                )
            found = f"starts with {' '.join(header)[:40]!r}" if header else "is empty"
            raise InputError(
                f"{name} {found}, but a benchmark file starts with its counts of sites and "
                "customers, separated by a space. For tables, give their folder or workbook."
            )
        self.first, self.second = (int(word.partition(".")[0]) for word in header)
        self.lines = np.diff(np.maximum(self._ends, 2), prepend=2).tolist()
        self.values, self.placeholder = self._numbers(self._words[2:], "_" in text)

    def _numbers(self, words: list[str], suspect: bool) -> tuple[Floats, list[int]]:
        """The values, and where Beasley's word `capacity` stands in for one."""
        try:
            if not suspect:  # Python would read 1_0 as 10
                return np.array(words, dtype=np.float64), []
        except ValueError:
            pass
        values, placeholder = np.zeros(len(words)), []
        for k, word in enumerate(words):
            try:
                values[k] = float(word.replace("_", "?"))
            except ValueError:
                if word.lower() != "capacity":
                    raise InputError(
                        f"{self.quote(k)} is not a number. Write numbers like 1234.5, "
                        "separated by white space."
                    ) from None
                placeholder.append(k)
        return values, placeholder

    def line_of(self, index: int) -> int:
        return bisect_right(self._ends, index + 2) + 1

    def quote(self, index: int) -> str:
        return f"{self.name}, line {self.line_of(index)}: {self._words[index + 2][:40]!r}"


def _detect(file: _NumberFile) -> str:
    fits = fitting(file.first, file.second, file.lines)
    if file.placeholder and "beasley" in fits:
        return "beasley"
    if len(fits) == 1:
        return fits[0]
    if fits:
        raise InputError(
            f"{file.name} fits the layouts {listing(fits)}, which read it as different problems: "
            "choose one with --layout."
        )
    count = len(file.values)
    needs = {name: size(name, file.first, file.second) for name in LAYOUTS}
    if same := [name for name in LAYOUTS if needs[name] == count]:
        raise InputError(
            f"{file.name} has as many numbers as the layout {' or '.join(same)}, but its lines "
            "break elsewhere. If the file is complete, name its layout with --layout."
        )
    raise InputError(
        f"{file.name} ends on line {file.line_of(count - 1)} after {count:,} numbers, but its "
        f"header '{file.first} {file.second}' calls for "
        f"{listing(f'{need:,} ({name})' for name, need in needs.items())}. "
        "Check the header, and whether the file is truncated."
    )


def _build(file: _NumberFile, layout: str, capacity: float | None) -> Instance:
    shape = blocks(layout, file.first, file.second)
    _check(file, layout, shape, capacity)
    columns: dict[tuple[str, str], Floats] = {}
    cost: Floats | Distances | None = None
    parts = np.split(file.values, list(accumulate(block.size for block in shape)))
    for block, part in zip(shape, parts, strict=False):
        table = part.reshape(block.rows, block.width)
        columns |= {(block.owner, field): table[:, k] for k, field in enumerate(block.fields)}
        if block.costs:
            cost = table[:, len(block.fields) :] if block.owner == "customer" else table.T
    demand, capacities = columns["customer", "demand"], columns["site", "capacity"]
    if cost is None:
        customers, sites = (
            np.column_stack([columns[owner, "x"], columns[owner, "y"]])
            for owner in ("customer", "site")
        )
        cost = Distances(locations=Locations(customers, sites), per_unit=False)
    elif layout == "avella-boccia":
        cost = np.asarray(cost) * demand[:, None]
    try:
        return Instance(
            demand=demand,
            capacity=capacities if capacity is None else np.full(len(capacities), capacity),
            fixed_cost=columns["site", "fixed cost"],
            cost=cost,
        )
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _check(file: _NumberFile, layout: str, shape: list[Block], capacity: float | None) -> None:
    values, need = file.values, sum(block.size for block in shape)
    called = f"the header '{file.first} {file.second}' calls for {need:,} in the {layout} layout"
    if len(values) < need:
        raise InputError(
            f"{file.name} ends on line {file.line_of(len(values) - 1)}, before the "
            f"{_meaning(shape, len(values))}. It has {len(values):,} numbers, and {called}: "
            "check the header, the layout, and whether the file is truncated."
        )
    if len(values) > need:
        raise InputError(
            f"{file.quote(need)} is one number too many, as {called}: check both of them."
        )
    for k in file.placeholder:
        if not _meaning(shape, k).startswith("capacity"):
            raise InputError(f"{file.quote(k)} stands for the {_meaning(shape, k)}: give a number.")
        if capacity is None:
            raise InputError(f"{file.quote(k)} stands for a value: give it with --capacity.")
    for k in np.flatnonzero(~((values >= 0) & (values <= LARGEST))).tolist():
        meaning = _meaning(shape, k)
        signed = meaning.startswith(("x ", "y "))
        if not (signed and abs(values[k]) <= LARGEST):
            cure = "a finite number" if signed else "a number from 0 to 1e100"
            raise InputError(f"{file.quote(k)} is the {meaning}: give {cure}.")


def _meaning(shape: list[Block], index: int) -> str:
    """What the number at this index stands for."""
    for block in shape:
        if index < block.size:
            break
        index -= block.size
    row, column = divmod(index, block.width)
    if column < len(block.fields):
        return f"{block.fields[column]} of {block.owner} {row + 1}"
    other = column - len(block.fields)
    customer, site = (row, other) if block.owner == "customer" else (other, row)
    return f"cost of customer {customer + 1} at site {site + 1}"
