"""A table of text for the terminal, Markdown or LaTeX. Every cell stays text."""

import re
from collections.abc import Sequence

from sscflp.model import InputError

STYLES = ("terminal", "markdown", "latex")
_LATEX = str.maketrans(
    {c: "\\" + c for c in "#$%&_{}"}
    | {c: "{" + c + "}" for c in "[]*"}  # after the \\ of the row before, these are its arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def render(table: Sequence[Sequence[str]], align: str, style: str) -> str:
    """The first row is the header. `align` has an l or an r for each column."""
    if style == "markdown":
        rows = [[re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", cell) for cell in row] for row in table]
        rows.insert(1, ["---" if side == "l" else "---:" for side in align])
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
    if style == "latex":
        head, *body = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in table)
        begin, rule = rf"\begin{{tabular}}{{{align}}}", r"\hline"
        return "\n".join([begin, rule, head, rule, *body, rule, r"\end{tabular}"])
    if style != "terminal":
        raise InputError(f"style is {style!r}: choose one of {', '.join(STYLES)}.")
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    pads = [str.ljust if side == "l" else str.rjust for side in align]
    return "\n".join(
        "  ".join(pad(x, width) for x, pad, width in zip(row, pads, widths, strict=True)).rstrip()
        for row in table
    )
