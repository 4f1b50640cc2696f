"""Self-contained pages, from the templates beside this file. Jinja escapes all users' text."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from . import limits, pictures, service, style, words
from .assumptions import assumptions
from .base import Report
from .breakdown import Breakdown
from .formats import MAKER
from .maps import drawing
from .maps.canvas import WIDE, Canvas, Frame
from .store import Store

WHOLE, BESIDE, HALF, THIRD = 1098, 742, 518, 325  # a map's width in pixels, by its room
PHONE = 4.8  # a chart's width there, in inches


def render(template: str, report: Report, frame: Frame | None, **values: Any) -> str:
    values |= {"report": report, "terms": report.terms, "frame": frame, "store": Store()}
    return str(_environment().get_template(template).render(values))


def maps(plans: Sequence[Breakdown], alone: bool = False) -> Frame | None:
    """The frame for a page's maps of these plans, if they can have any."""
    if not plans or plans[0].instance.locations is None:
        return None
    canvas = Canvas(plans[0].instance, [parts.open_sites for parts in plans])
    if canvas.shape < WIDE:
        return canvas.frame(WHOLE if alone else HALF)
    if alone:
        return canvas.frame(BESIDE, 1.08 * BESIDE)  # about as tall as the panels beside it
    return canvas.frame(HALF if len(plans) in (1, 2, 4) else THIRD)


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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    for name in ("amount", "counted", "isolated", "only", "percent", "printable", "rounded"):
        environment.filters[name] = getattr(words, name)
    environment.globals.update(
        maker=MAKER,
        chart=_chart,
        assumptions=assumptions,
        limits=limits.view,
        distances=service.FIGURES,
        detours=service.DETOURS,
        drawing=drawing,
        style=style,
        widths={WHOLE: "whole", BESIDE: "beside", HALF: "halves", THIRD: "thirds"},
    )
    return environment


def _chart(plot: Callable[..., object], *arguments: Any, size: tuple[float, float]) -> Any:
    """A matplotlib plot as inline SVG, twice: the style sheet shows the second on a phone."""
    from markupsafe import Markup
    from matplotlib.figure import Figure

    def svg(width: float) -> str:
        def make() -> Figure:
            figure = Figure(figsize=(width, size[1]), layout="constrained")
            plot(*arguments, figure.subplots())
            return figure

        text = pictures.saved(make, "svg", inline=True).decode()
        return text[text.index("<svg") :]

    return Markup(svg(size[0]) + svg(PHONE))
