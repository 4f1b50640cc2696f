"""Self-contained pages, from the templates beside this file. Jinja escapes all users' text."""

import io
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from . import drawing, geometry, words
from .formats import MAKER
from .words import Columns


def render(template: str, **values: Any) -> str:
    return str(_environment().get_template(template).render(**values))


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    for show in (words.amount, words.counted, words.heading, words.percent, words.rounded):
        environment.filters[show.__name__] = show
    environment.globals.update(
        maker=MAKER, chart=_chart, shown=_shown, draw=drawing.draw, colours=geometry.colours
    )
    return environment


def _shown(table: Columns) -> dict[str, Any]:
    """A table as rows of text, with each column's kind for the style sheet."""
    kinds = [
        "bar" if column == "utilisation" else "text" if words.is_text(values) else "number"
        for column, values in table.items()
    ]
    rows = list(zip(*words.cells(table), strict=True))
    return {"columns": list(table), "kinds": kinds, "rows": rows}


def _chart(plot: Callable[..., object], *arguments: Any, size: tuple[float, float]) -> Any:
    """A matplotlib plot as inline SVG, whose text the browser sets in the page's font."""
    from markupsafe import Markup
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, text = Figure(figsize=size, layout="constrained"), io.StringIO()
    plot(*arguments, figure.subplots())
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", transparent=True, metadata=unsigned)
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])
