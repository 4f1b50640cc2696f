"""Whole figures: a title over maps or a chart, and their bytes as PNG or SVG."""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from .breakdown import Breakdown
from .formats import MAKER
from .maps import picture
from .maps.canvas import WIDE, Canvas
from .style import INK, SOFT, VERBATIM
from .words import drawn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INCH = 96  # pixels, which a PNG file doubles
EDGE, HEAD, FOOT = 24, 84, 44  # pixels beside, above and below what is drawn
_SCRIPTS = (  # fonts for the names that matplotlib's own cannot write
    *("Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC"),
    *("Hiragino Sans", "Arial Unicode MS", "Noto Sans", "Nirmala UI"),
)
_drawing = threading.Lock()  # matplotlib's settings are global, and each file may have a thread


def saved(make: Callable[[], "Figure"], kind: str, inline: bool = False) -> bytes:
    """An `inline` SVG is for a page, which sets its text in the page's font."""
    from matplotlib import font_manager, style

    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _SCRIPTS if name in installed), "sans-serif"]
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    signed = unsigned | {"Creator": MAKER} if kind == "svg" else {"Software": MAKER}
    ours = {"svg.fonttype": "none", "svg.hashsalt": "sscflp", "font.family": fonts}
    data = io.BytesIO()
    with (
        _drawing,
        style.context(["default", ours]),  # whatever the user has set
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        metadata = unsigned if inline else signed
        make().savefig(data, format=kind, dpi=2 * INCH, transparent=inline, metadata=metadata)
    return data.getvalue()


def of_maps(title: str, note: str, plans: Sequence[tuple[str, Breakdown]]) -> "Figure":
    """Maps side by side, each under its name if it has one."""
    canvas = Canvas(plans[0][1].instance, [parts.open_sites for _, parts in plans])
    width = (1200 if canvas.shape < WIDE else 820) if len(plans) == 1 else 720
    height, head = canvas.frame(width).height, HEAD + 26 * any(name for name, _ in plans)
    size = EDGE + len(plans) * (width + EDGE), head + height + FOOT
    figure = titled(title, note, *size)
    for k, (name, parts) in enumerate(plans):
        left = EDGE + k * (width + EDGE)
        ax = figure.add_axes((left / size[0], FOOT / size[1], width / size[0], height / size[1]))
        picture.draw(canvas, parts, ax)
        ax.set_title(drawn(name), loc="left", size=11, weight="bold", color=INK, **VERBATIM)
    return figure


def of_chart(title: str, note: str, plot: Callable[["Axes"], object], credit: str) -> "Figure":
    width, height = 1200, 675
    figure = titled(title, note, width, height)
    free = EDGE / width, EDGE / height, 1 - 2 * EDGE / width, 1 - (HEAD + EDGE) / height
    figure.set_layout_engine("constrained", rect=free)
    plot(figure.subplots())
    figure.text(1 - free[0], free[1] / 3, drawn(credit), ha="right", size=7, color=SOFT, **VERBATIM)
    return figure


def titled(title: str, note: str, width: float = 1200, height: float = 240) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width / INCH, height / INCH), dpi=INCH)
    size = min(16, 1.15 * (width - 2 * EDGE) / max(1, len(title)))
    lines = textwrap.wrap(drawn(" ".join(note.split())), int((width - 2 * EDGE) / 7))
    left, top = EDGE / width, 1 - 36 / height
    figure.text(left, top, drawn(title), size=size, weight="bold", color=INK, **VERBATIM)
    figure.text(left, top - 12 / height, "\n".join(lines), va="top", color=SOFT, **VERBATIM)
    return figure
