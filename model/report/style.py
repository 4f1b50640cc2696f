"""The look of pages and pictures. No site's colour is red, which is kept for what is wrong."""

from typing import Any

PALETTE = (
    "#2b6cb0", "#e08a1e", "#1f9178", "#a653b8", "#7f9a26",
    "#1aa7cc", "#96663c", "#5a52c4", "#d670a8", "#53687e",
)  # fmt: skip
ALERT = "#d11f1f"
INK, SOFT, FAINT = "#16222f", "#5a6878", "#dfe4ea"
UNUSED = "#8793a1"
PLANT = "#33404e"
WATER, PLAIN = "#dae7f2", "#f7f9fb"  # behind a map with outlines, and one without
GROUND = {  # fill, line, and the line's width in pixels
    "land": ("#f8f8f4", "#b4c6d6", 0.6),
    "states": ("none", "#d3d7dc", 0.7),
    "borders": ("none", "#a9b1bb", 0.9),
    "lakes": (WATER, "#b4c6d6", 0.5),
    "roads": ("none", "#bfb8a8", 1.2),
}
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$x$" is an id like any other
