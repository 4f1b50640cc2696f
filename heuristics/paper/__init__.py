"""SA-N, SA-F and ITS, after Moradi and Valinejad (2018) and Ho (2015)."""

from .driver import prepare, search
from .params import METHODS, PRESETS, PaperParams, preset

__all__ = ["METHODS", "PRESETS", "PaperParams", "prepare", "preset", "search"]
