"""Keep users' text as text in CSV and xlsx files."""

import re

SHEET_ROWS = 1_048_575  # the most that a sheet holds below its header
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n")  # the apostrophe is the escape
_MARK = "' "
_BREAK = re.compile(r"[;\t\r\n]")
# Spreadsheets may trim spaces and quotes, and some take the full-width signs as well.
_HIDDEN_FORMULA = re.compile(rf'(?:{_BREAK.pattern}|^ )[ "]*[-=+@＝＋－＠]|^[＝＋－＠]')
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def guarded(text: str) -> str:
    """For a CSV file: an apostrophe keeps a spreadsheet from running the text as a formula.

    A spreadsheet that splits on semicolons or tabs ignores our quotes, and starts a cell inside the
    text. Where that could be a formula, each such cell gets an apostrophe, and the text starts with
    `_MARK`, which the plain guard never writes: `unguarded` can thus tell the two apart.
    """
    if _HIDDEN_FORMULA.search(text):
        return _MARK + _BREAK.sub(r"\g<0>'", text)
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def unguarded(cell: str) -> str:
    if cell.startswith(_MARK):
        text = re.sub(f"({_BREAK.pattern})'", r"\1", cell.removeprefix(_MARK))
        return text if guarded(text) == cell else cell
    return cell[1:] if cell.startswith("'") and cell.startswith(_FORMULA_STARTS, 1) else cell


def escaped(text: str) -> str:
    """For a workbook: spell out, as Excel does, the characters that XML cannot hold."""
    return _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
