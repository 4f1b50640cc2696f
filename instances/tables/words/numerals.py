"""Numbers as people type them: 1.234,50 €, $1,234.50, 1 234, 1'234, 12 km."""

import math
import re
import unicodedata
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from sscflp.model import Floats

from .cells import is_number, text

EMPTY_WORDS = ("", "NA", "N/A", "n/a", "na", "NaN", "nan", "NULL", "null", "None", "none")
_INFINITE = {"inf", "+inf", "infinity", "∞", "unlimited"}

_PLAIN_CHARACTERS = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000'’", " ")  # all of these group digits
    | dict.fromkeys("−–—", "-")
)
_AFFIXES = re.compile(
    r"eur|euros?|usd|gbp|chf|cad|aud|nzd|jpy|cny|rmb|inr|brl|mxn|zar|sek|nok|dkk|pln|czk|huf"
    r"|kr|fr|zł|kč|ft|rs|円|元|t|kg|lbs?|tons?|tonnes?|pallets?|units?|pcs|km|mi|miles?|min|°"
)
_PARTS = re.compile(
    r"([+-]?) *([^\d+\-.,]*)([+-]?)([.,]?\d(?:[\d., ]*\d)?)(?:([.,])-?)?(e[+-]?\d+)?(\D*)", re.I
)
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:([.,])(?:[0-9]{1,2}|[0-9]{4,30}))?").fullmatch  # most cells
_NEGATIVE = re.compile(r"^\((.*\d.*)\)$|^(.*\d)-$")  # as accountants write it
_SIXTIETHS = re.compile(
    r"(-?)(\d{1,3})[°º] ?(\d\d?(?:[.,]\d+)?)['′’] ?(?:(\d\d?(?:[.,]\d+)?)(?:[\"″”]|''))? ?([A-Z]?)"
)
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
        rf"(?:[{mark}]\d+)?"
    )
    for mark, group in ((".", ","), (",", r"\."))
}


class Numeral(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; NaN where it fails."""

    kind: Literal["number", "empty", "dash", "text"]
    point: float = math.nan
    comma: float = math.nan
    affix: str = ""  # its currency or unit

    @property
    def mark(self) -> str:
        """The decimal mark that this cell proves, if any."""
        if math.isnan(self.point) == math.isnan(self.comma):
            return ""
        return "." if math.isnan(self.comma) else ","

    @property
    def ambiguous(self) -> bool:
        return abs(self.point - self.comma) > 0

    def value(self, mark: str) -> float:
        return self.comma if (self.mark or mark) == "," else self.point


def numeral(cell: Any) -> Numeral:
    if type(cell) is str and (plain := _PLAIN(cell)):
        value = float(cell.replace(",", "."))
        point, comma = (math.nan if plain[1] == other else value for other in ",.")
        return Numeral("number", point, comma)
    if not isinstance(cell, str) and is_number(cell):
        try:
            value = float(cell)
        except (OverflowError, ValueError):
            return Numeral("text")
        return Numeral("empty") if math.isnan(value) else Numeral("number", value, value)
    written = text(cell).translate(_PLAIN_CHARACTERS)
    if written in EMPTY_WORDS:
        return Numeral("empty")
    if written.lower() in _INFINITE:
        return Numeral("number", math.inf, math.inf)
    if len(written) > 60:
        return Numeral("text")
    written = _NEGATIVE.sub(r"-\1\2", written)
    if not (parts := _PARTS.fullmatch(written)):
        is_dash = "-" in written and _affix(written.replace("-", "")) is not None
        return Numeral("dash" if is_dash else "text")
    outer, before, inner, digits, closing, exponent, after = parts.groups("")
    digits += closing and closing + "0"  # as in 20,- or 20.
    sign, affix = outer + inner, _affix(before + after)
    if affix is None or len(sign) > 1:
        return Numeral("text")
    point, comma = (_value(sign, digits, exponent, mark) for mark in ".,")
    if math.isinf(point) or math.isinf(comma) or (math.isnan(point) and math.isnan(comma)):
        return Numeral("text")
    return Numeral("number", point, comma, affix)


def plain_numbers(cells: list[Any], mark: str) -> Floats | None:
    """Many cells at once, if they hold only digits and this decimal mark, or are typed numbers."""
    kinds = set(map(type, cells))
    with suppress(ValueError, OverflowError):
        if kinds <= {int, float, type(None)}:
            return np.array(cells, np.float64)
        if kinds == {str} and re.fullmatch(f"[-0-9;{mark}]*", joined := ";".join(cells)):
            numbers = [number or "nan" for number in joined.replace(",", ".").split(";")]
            return np.array(numbers, np.float64).reshape(len(cells))
    return None


def groups_by_comma(column: list[Any]) -> bool:
    """Whether 1,200 is in thousands: it is $1,200, or it stands beside 950 and not 950,000."""
    written = list(map(text, column))
    if any(re.fullmatch(r"[$£] ?\d+,\d{3}", cell) for cell in written):
        return True
    is_padded = any(re.fullmatch(r"\d+,\d\d0", cell) for cell in written)
    return is_padded and any(re.fullmatch(r"[1-9]\d{0,2}", cell) for cell in written)


def _value(sign: str, digits: str, exponent: str, mark: str) -> float:
    group = "," if mark == "." else "."
    if not _DIGITS[mark].fullmatch(digits) or (exponent and group in digits):
        return math.nan
    return float(sign + digits.replace(group, "").replace(" ", "").replace(",", ".") + exponent)


def _affix(written: str) -> str | None:
    """The currency or unit beside a number; None for other words, which could change its value."""
    affix = written.strip().lower().removesuffix(".")
    if not affix or _AFFIXES.fullmatch(affix):
        return affix
    is_currency = unicodedata.category(affix[-1]) == "Sc"
    return affix if is_currency and affix[:-1] in ("", "us", "r", "a", "c", "ca", "hk") else None


def signed_degrees(cell: Any, positive: str, negative: str) -> Any:
    """A coordinate with its compass letter turned into a sign: 3.2° W and 3°12′W are -3.2°."""
    if not isinstance(cell, str):
        return cell
    if sixtieths := _SIXTIETHS.fullmatch(written := text(cell)):
        sign, *parts, letter = sixtieths.groups("")
        whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
        if max(minutes, seconds) >= 60 or letter not in ("", positive, negative):
            return cell
        return (whole + minutes / 60 + seconds / 3600) * (-1 if sign or letter == negative else 1)
    if not re.fullmatch(r"\d.*[\d° ][A-Z]", written):
        return cell
    return {positive: written[:-1], negative: "-" + written[:-1]}.get(written[-1], cell)


def halves(cell: Any) -> list[str]:
    """The two coordinates in a cell, as in 48.14, 11.58; or nothing."""
    written = " ".join(text(cell)[:100].split()).strip("()[] ")
    for between in (r"(?<=[NS]),? +", " ?[;/|] ?", ", +", " +", ","):
        parts = re.split(between, written)
        signed = (signed_degrees(signed_degrees(part, "N", "S"), "E", "W") for part in parts)
        if len(parts) == 2 and all(numeral(part).kind == "number" for part in signed):
            return parts
    return []
