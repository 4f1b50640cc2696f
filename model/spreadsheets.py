"""Keep users' text as text in CSV and xlsx files."""

import re

SHEET_ROWS = 1_048_575  # the most that a sheet holds below its header
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n")  # the apostrophe is the escape
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def guarded(text: str) -> str:
    """For a CSV file: an apostrophe keeps a spreadsheet from running the text as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell.startswith(_FORMULA_STARTS, 1) else cell


def escaped(text: str) -> str:
    """For a workbook: spell out, as Excel does, the characters that XML cannot hold."""
    return _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
