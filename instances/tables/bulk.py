"""Parse the body of a large text file in one pass, or decline if any cell needs a closer look."""

from collections.abc import Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from .numerals import EMPTY_WORDS

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Types(NamedTuple):
    """What a caller expects of the columns. Without `amounts`, all of them are kept as text."""

    labels: Sequence[int]
    amounts: Sequence[int]
    mark: str  # the decimal mark, or "" if only whole numbers are safe to parse


def parse(stream: IO[bytes], separator: str, width: int, types: Types, longest: int) -> Any:
    """A DataFrame of `width` columns, or None. The ids seen so far have `longest` bytes."""
    start = stream.tell()
    for size in (longest // 8 * 8 + 8, longest // 8 * 8 + 64):
        stream.seek(start)
        if (frame := _read(stream, separator, width, types, size)) is None or not types.amounts:
            return frame
        labels = {k: np.ascontiguousarray(frame[k], f"S{size}") for k in types.labels}
        if any(cells.view(np.uint8)[size - 1 :: size].any() for cells in labels.values()):
            continue  # some id fills its field, and may have been cut
        categories = {k: _categories(cells) for k, cells in labels.items()}
        if any(column is None for column in categories.values()):
            return None
        unused = dict.fromkeys(set(range(width)) - {*types.amounts, *types.labels})
        for k, column in (categories | unused).items():
            frame[k] = column
        return frame
    return None


def _read(stream: IO[bytes], separator: str, width: int, types: Types, size: int) -> Any:
    # Ids come as bytes of a fixed size: pandas is slower to make categories of them, and turns
    # "007" into 7 if it does.
    dtypes: dict[int, Any] = dict.fromkeys(range(width), "S1" if types.amounts else object)
    if types.amounts:
        dtypes |= dict.fromkeys(types.labels, f"S{size}") | dict.fromkeys(types.amounts, float)
    try:
        frame = pd.read_csv(
            stream,
            sep=separator,
            names=range(width + 1),  # pandas cuts a long row silently if it starts a chunk
            dtype=dtypes | {width: "S1"},
            decimal=types.mark or "\x01",
            keep_default_na=False,
            na_values=dict.fromkeys(types.amounts, EMPTY_WORDS),
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except (ValueError, OverflowError):
        return None
    return None if np.ascontiguousarray(frame.pop(width), "S1").view(np.uint8).any() else frame


def _categories(cells: Any) -> Any:
    """Cells of bytes as a categorical of text; None if two of them share a hash."""
    words = cells.view(np.uint64).reshape(len(cells), cells.itemsize // 8)
    key = words[:, 0]
    for word in words.T[1:]:
        key = (key ^ (key >> np.uint64(29))) * _MIX + word
    codes, keys = pd.factorize(key)
    values = np.empty(len(keys), cells.dtype)
    values[codes] = cells
    if words.shape[1] > 1 and not np.array_equal(values[codes].view(np.uint64), words.ravel()):
        return None
    names = pd.Index(list(map(bytes.decode, values.tolist())), object)
    return pd.Categorical.from_codes(codes, names, validate=False)
