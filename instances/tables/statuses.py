"""Which sites must open, must close or exist already: from a status, or another column."""

import re

from sscflp.model import InputError, listing

from .cells import loose, quoted, text, yes_or_no
from .headers import means
from .places import Places

EXISTING = ("keep", "free")

_WORDS = {
    "open": "(must|forced?|keep)? ?(be |stay )?open|keep|required|mandatory",
    "closed": "(must|forced?)? ?(be )?closed?|excluded?|forbidden",
    "existing": "existing|exists|current|operating|operational|built",
    # ArcGIS marks with OK each point that it finds on the network, and with Chosen its own result.
    "free": "|-|free|optional|candidate|potential|consider|new|proposed|possible|planned"
    "|included?|ok|chosen",
}
_SITE = "(site|facility|warehouse|depot|dc|plant|location)?"
_YES_MEANS = {
    "open": "(must|forced?|keep)(be|stay)?open|must(use|keep|stay|select|include)"
    f"|(is)?(mandatory|required){_SITE}",
    "closed": "(must|forced?|keep)(be)?closed?|(is)?(excluded?|forbidden)",
    "existing": f"(is|already|currently)?(current|open(ed)?|built|operati(ng|onal)){_SITE}"
    "(now|flag)?|.*(existing|exists?|predefined|preselected).*|(is)?(locked|forced|fixed)|inuse",
}
# Under these headers, it is a no that says something.
_NO_MEANS = {
    "existing": f"(is)?(new|proposed){_SITE}",
    "closed": "(is)?(candidate|potential|available|eligible|allowed|feasible|suitable|included?"
    f"|active|enabled|usable){_SITE}(flag)?|(can|may)(be)?(open|host){_SITE}|is{_SITE}",
}
_CLEAR = re.compile("requ|mand|must|exist|current|exclu|forbid").search
_TYPE = (f"{_SITE}(type|kind|category|class|role)",)
_ARCGIS_CODES = {"0": "candidate", "1": "required", "2": "competitor", "3": "chosen"}
_CHOICE = "--existing keep if they must stay open, or --existing free if they may close"


def statuses(sites: Places, existing: str | None) -> list[str]:
    """Per site: "open", "closed" or "free"."""
    table = sites.table
    if existing is not None and existing not in EXISTING:
        raise InputError(f"existing is {existing!r}: give 'keep' or 'free'.")
    columns = {table.columns["status"]: _status(sites)} if sites.has("status") else {}
    for k in table.spare if table.named.get("status") != "" else ():
        if (found := _marks(sites, k)) is not None:
            columns[k] = found
            table.settled.add(k)
    for k in {*table.spare, *columns} if table.named.get("status") != "" else ():
        if {"include", "consider"} <= {loose(text(cell)) for cell in table.sample(k)}:
            table.session.warn(
                f"{table}: Include in {quoted(table.titles[k])} leaves a site a candidate. "
                "If it must open, write open, in a column named status."
            )
    marking = [k for k, found in columns.items() if "existing" in found]
    if existing == "keep" and not columns:
        error = table.lacks("status", "column that marks the existing sites")
        table.session.fault(str(error), cures=error.cures)
    elif marking and existing is None:
        story = f"{table}: {quoted(table.titles[marking[0]])} marks existing sites"
        if marking[0] == table.columns.get("status"):
            table.session.fault(
                f"{story}, and the others as candidates: give {_CHOICE}.",
                cures=[("--existing", "keep")],
            )
        else:
            table.session.warn(f"{story}, which are taken as candidates. Give {_CHOICE}.")
    said = [set(row) for row in zip(*columns.values(), strict=True)] or [set()] * len(sites)
    table.refuse(
        [j for j, row in enumerate(said) if {"open", "closed"} <= row],
        "status",
        lambda j: f"{sites.place(j)} is marked both to open and to close; keep one mark.",
    )
    kept = {"open", "existing"} if existing == "keep" else {"open"}
    return ["closed" if "closed" in row else "open" if row & kept else "free" for row in said]


def _meaning(word: str) -> str:
    word = re.sub(r"(?<=\w)[_-]", " ", loose(word))
    word = re.sub(r" (site|facility|warehouse|depot|dc)$", "", word)
    return next((name for name, pattern in _WORDS.items() if re.fullmatch(pattern, word)), "")


def _title_means(title: str, patterns: dict[str, str]) -> str:
    return next((name for name, pattern in patterns.items() if means(title, (pattern,))), "")


def _from_marks(written: list[str], title: str) -> list[str] | None:
    """A no leaves a site a candidate, unless the header asks whether it is one, or is new."""
    no = _title_means(title, _NO_MEANS)
    yes = "free" if no else _title_means(title, _YES_MEANS) or "existing"
    marks = list(map(yes_or_no, written))
    return None if None in marks else [yes if mark else no or "free" for mark in marks]


def _status(sites: Places) -> list[str]:
    table = sites.table
    written = table.texts(table.columns["status"])
    found = _from_marks(written, table.title("status"))
    found = found or list(map(_meaning, written))
    table.refuse(
        [j for j, status in enumerate(found) if not status],
        "status",
        lambda j: (
            f"{sites.place(j)}: status is {quoted(written[j])}; write open, closed, existing or "
            "nothing, or ignore the column with --column sites.status="
        ),
    )
    return found


def _marks(sites: Places, column: int) -> list[str] | None:
    """What another column says of each site's status, if it is about that."""
    table = sites.table
    title, written = table.titles[column], table.texts(column)
    yes, no = _title_means(title, _YES_MEANS), _title_means(title, _NO_MEANS)
    if (yes or no) and any(written) and (found := _from_marks(written, title)):
        if no != "closed":
            return found
        if "closed" in found:  # a site that is no candidate may be one that exists
            _warn(sites, title, "which sites may open")
        return None
    if loose(title) == "facilitytype" and "ObjectID" in table.titles:
        written = [_ARCGIS_CODES.get(word, word) for word in written]
    is_type = bool(yes) or means(title, _TYPE)
    if not is_type and len(set(written)) > 5:
        return None
    found = list(map(_meaning, written))
    if is_type and (rivals := [j for j, w in enumerate(written) if loose(w) == "competitor"]):
        table.session.fault(
            f"{sites.place(rivals[0])} is a competitor, which no plan can open: delete its row, "
            "or ignore the column with --column sites.status="
        )
    if yes in ("open", "closed") and not all(found) and not means(title, ("required",)):
        odd = listing((quoted(w) for w in dict.fromkeys(written) if yes_or_no(w) is None), 3)
        table.session.fault(
            f"{table}: the column {quoted(title)} looks like a rule, but holds {odd}: write yes "
            "or no, or ignore it with --column sites.status="
        )
    if yes and all(found):
        return found
    # An open yard is a type of site too, so only words that can mean nothing else count.
    clear = [
        status if status and _CLEAR(loose(word)) else "free"
        for word, status in zip(written, found, strict=True)
    ]
    if set(clear) != {"free"} and (is_type or (all(found) and set(clear) <= {"free", "existing"})):
        return clear
    if set(clear) != {"free"} or (all(found) and "closed" in found and not is_type):
        _warn(sites, title, "which sites must open or close")
    return None


def _warn(sites: Places, title: str, what: str) -> None:
    sites.table.session.warn(
        f"{sites.table}: {quoted(title)} may say {what}, and is not used. "
        "If it does, name it with --column sites.status=HEADER."
    )
