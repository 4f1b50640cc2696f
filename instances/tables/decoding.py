"""A text file's bytes as UTF-8."""

import codecs
import re
from contextlib import suppress

from sscflp.model import InputError

from ..cures import CurableError
from .session import Session

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Another code page, read as Windows-1252, gives runs of accents, or signs inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[ÂÃ][^\x00-\x7f]|[£¥¦¨¬¯±³¶¸¹¼½¾¿ƒ†‡ˆ‰˜][^\W\d]{2}"
    r"|(?<![^\W\d])[À-ÿ]{3}(?![^\W\d])"
)
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")


def as_utf8(data: bytes, origin: str, session: Session) -> bytes:
    """A byte-order mark or valid UTF-8 speaks for itself; `encoding` is for all other files."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), _wide(data))
    if encoding is None:
        if len(_BINARY.findall(data[:2000])) > len(data[:2000]) // 50:
            raise InputError(f"{origin} is not a text file: save the table as CSV or xlsx.")
        if not _is_utf8(data):
            encoding = session.encoding or _western(data, origin, session)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"{origin} is not valid {encoding} ({error}): "
                "save it as UTF-8, or name its encoding with --encoding."
            ) from None
    # Fixed-width exports pad with NUL, and old ones end with Ctrl-Z.
    return data.replace(b"\0", b"").removesuffix(b"\x1a")


def _is_utf8(data: bytes) -> bool:
    with suppress(UnicodeError):
        return data.isascii() or bool(data.decode())
    return False


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of its digits and separators."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western(data: bytes, origin: str, session: Session) -> str:
    with suppress(UnicodeError):
        if not _NOT_WESTERN.search(data[:1_000_000].decode("cp1252")):
            session.note(f"took {origin} as Windows-1252")
            return "cp1252"
    from charset_normalizer import from_bytes

    # On a few names the detector is often wrong, so its guess is offered and not applied.
    guess = from_bytes(data[:100_000]).best()
    encoding = guess.encoding if guess else "cp1250"
    raise CurableError(
        f"{origin} is not UTF-8, and its encoding cannot be told for sure: save it as UTF-8, or "
        f"name the encoding, as in --encoding {encoding}.",
        [("--encoding", encoding)],
    )
