"""Which sites or plants must open, must close or exist: from a status, or another column."""

import re
from typing import Any

from sscflp.model import listing

from ...cures import Cure
from ..layout.table import Table
from ..words.cells import loose, quoted, texts, yes_or_no
from ..words.headers import means
from .records import Records

_WORDS = {
    "open": "(must|forced?|keep)? ?(be |stay )?open|keep|required|mandatory",
    "closed": "(must|forced?)? ?(be )?closed?|excluded?|forbidden",
    "existing": "existing|exists|current|operating|operational|built",
    # ArcGIS marks with OK each point that it finds on the network, and with Chosen its own result.
    "free": "|-|free|optional|candidate|potential|consider|new|proposed|possible|planned"
    "|included?|ok|chosen",
}
_SITE = "(site|facility|warehouse|depot|dc|plant|location)?"
# By its header, what a column means by yes and by no.
_MARKS = {
    ("free", "existing"): f"(is)?(new|proposed){_SITE}",
    ("free", "closed?"): "(is)?(candidate|potential|available|eligible|allowed|feasible|suitable"
    f"|included?|active|enabled|usable){_SITE}(flag)?|(can|may)(be)?(open|host){_SITE}|is{_SITE}",
    ("open", "free"): "(must|forced?|keep)(be|stay)?open|must(use|keep|stay|select|include)"
    f"|(is)?(mandatory|required){_SITE}",
    ("closed", "free"): "(must|forced?|keep)(be)?closed?|(is)?(excluded?|forbidden)",
    (
        "existing",
        "free",
    ): f"(is|already|currently)?(current|open(ed)?|built|operati(ng|onal)){_SITE}"
    "(now|flag)?|.*(existing|exists?|predefined|preselected).*|(is)?(locked|forced|fixed)|inuse",
}
_CLEAR = re.compile(
    "requ|mand|must|exist|current|exclu|forbid"
).search  # an open yard is a type too
_ARCGIS_CODES = {"0": "candidate", "1": "required", "2": "competitor", "3": "chosen"}


def statuses(places: Records) -> list[str]:
    """Per place: "open", "closed" or "free"."""
    session, existing, said = places.session, places.session.options.get("existing"), []
    marking, is_marked = [], False
    for table in places.tables:
        columns = {k: _column(table, k) for k in table.spare if table.named.get("status") != ""}
        columns |= {k: _column(table, k) for f, k in table.columns.items() if f == "status"}
        marks = {k: found for k, found in columns.items() if found}
        marking += [(table, k) for k, found in marks.items() if "existing" in found]
        if existing and "existing" in loose(table.sheet.origin) and not marks:
            marks = {-1: ["existing"] * len(table.body)}
        table.settled, is_marked = table.settled | set(marks), is_marked or bool(marks)
        said += [*map(set, zip(*marks.values(), strict=True))] or [set[str]()] * len(table.body)
    said = [said[k] for k in places.frame.index]
    if existing == "keep" and not is_marked and places.table.name == "sites":
        error = places.table.lacks("status", "column that marks the existing sites")
        session.fault(str(error), *error.cures)
    for table, k in marking[: existing is None]:
        session.fault(
            f"{table}: {quoted(table.titles[k])} marks existing {table.name}: give --existing keep "
            "if they must stay open, or --existing free if they may close.",
            ("--existing", "keep"),
        )
    both = [{"open", "closed"} <= row for row in said]
    places.refuse(both, "it is marked both to open and to close; keep one mark.")
    kept = {"open", "existing"} if existing == "keep" else {"open"}
    return ["closed" if "closed" in row else "open" if row & kept else "free" for row in said]


def _meaning(word: str) -> str:
    word = re.sub(
        r" (site|facility|warehouse|depot|dc)$", "", re.sub(r"\b[_-]|_", " ", loose(word))
    )
    return next((name for name, pattern in _WORDS.items() if re.fullmatch(pattern, word)), "")


def _column(table: Table, column: int) -> list[str] | None:
    """What a column says of each row's status, if it is about that."""
    title, written = table.titles[column], texts(table.body[column])
    is_status, cells = column == table.columns.get("status"), set(written)
    mark: Any = next((m for m, pattern in _MARKS.items() if means(title, (pattern,))), None)
    is_type = means(title, (f"{_SITE}(type|kind|category|class|role)",))
    if not (is_status or is_type or mark or len(cells) <= 5) or cells == {""}:
        return None
    ignoring = ("--ignore", f"{table.name}.{title}")

    def ask(story: str, *cures: Cure) -> None:
        table.settled.add(column)
        advice = "write open, closed, existing or nothing in a column named status"
        message = f"{table}: {quoted(title)} {story}: {advice}, or leave it out with --ignore."
        table.session.fault(message, *(cures or [ignoring]))

    if None not in (answers := [*map(yes_or_no, written)]) and (mark or is_status):
        yes, no = mark or ("existing", "free")
        if no == "closed?" and not is_status and not all(answers):  # or it may exist already
            ask(f"may say which {table.name} may open", table.naming("status", column))
        return [yes if answer else no.strip("?") for answer in answers]
    if loose(title) == "facilitytype" and "ObjectID" in table.titles:
        written = [_ARCGIS_CODES.get(word, word) for word in written]
    meanings = {word: _meaning(word) for word in dict.fromkeys(written)}
    found, spelt = [meanings[word] for word in written], set(map(loose, meanings))
    if {"include", "consider"} <= spelt or "competitor" in spelt:
        ask("holds Include or Competitor, which could mean several things")
    elif is_status:
        ids = list(map(quoted, table.body[table.columns.get("id", 0)]))
        cure = "write open, closed, existing or nothing, or ignore the column with --ignore"
        table.session.refuse(
            [not status for status in found],
            lambda k: f"{table.row(k)}: {ids[k]} has the status {quoted(written[k])}; {cure}.",
            ignoring,
        )
    if is_status or (mark and all(found)):
        return found
    clear = [s if s and _CLEAR(loose(w)) else "free" for w, s in zip(written, found, strict=True)]
    if {*clear} != {"free"} and (is_type or (all(found) and {*clear} <= {"free", "existing"})):
        return clear
    is_rule = mark and (mark[0] in ("open", "closed") or any(answers))
    is_rule = is_rule and not table.holds_numbers(column)
    if is_rule or {*clear} != {"free"} or ("closed" in found and all(found)):
        ask(f"looks like a rule, and holds {listing(map(quoted, meanings), 4)}")
    return None
