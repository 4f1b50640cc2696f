"""The solver's messages name arguments and flags. A page says the same in plain words."""

import re

from .words import capital, isolated

_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")  # an id, in a message
_NUMBER = r"(\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_PLAIN = (  # the names of arguments and flags in messages, and what a page says for them
    (r" \((?:see |--|in Python)[^)]*\)", ""),
    (r" \(Nearest\)", ""),
    (r"\bthe (?:supply's|plants') max_open(?: =)? (\d+)", r"a limit of \1 on open plants"),
    (r"\bthe (?:supply's|plants') max_open\b", "the limit on open plants"),
    (r"\bthe plants' must_(open|close) $", r"having to \1 the plants "),
    (r"\bmax_open(?: =)? (\d+)", r"a limit of \1 on open sites"),
    (r"\bmax_open\b", "the limit on open sites"),
    (r"\bmin_open(?: =)? (\d+)", r"a minimum of \1 open sites"),
    (r"\bmin_open\b", "the minimum of open sites"),
    (r"\ba max_distance\b", "a distance limit"),
    (rf"\bmax_distance,? {_NUMBER}", r"the limit of \1{unit}"),
    (r"\bmax_distance\b", "the distance limit"),
    (r"\bmust_(open|close) $", r"having to \1 "),
    (r"\bin must_(open|close)\b", r"sites that must \1"),
    (r"\bmust_(open|close)\b", r"the sites that must \1"),
    (r"\ban unserved_penalty\b", "a penalty for unserved demand"),
    (r"\ba within\b", "a radius"),
    (r"\bwithin (is|must)\b", r"the radius \1"),
    (r"\bis not splittable\b", "must have a single site"),
)


def plain(message: str, unit: str) -> str:
    """`unit` is that of distances. Ids stay as they are."""
    pieces, unit = _QUOTED.split(message), f" {unit}".rstrip().replace("\\", r"\\")
    for pattern, said in _PLAIN:
        pieces[::2] = [re.sub(pattern, said.format(unit=unit), text) for text in pieces[::2]]
    pieces[1::2] = map(isolated, pieces[1::2])
    return capital("".join(pieces))
