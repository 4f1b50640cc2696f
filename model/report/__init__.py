"""Plans, comparisons and scenarios as text, tables, plots and pages.

This is imported with the model, so each module here imports its heavy libraries where it uses them.
"""

from .base import Report
from .comparison import Comparison, compare
from .formats import FORMAT, is_our_file, require_output, writing_order
from .plan import PlanReport
from .series import Losses, Scenario, Scenarios, SideBySide, Sweep
from .terms import Terms
from .words import printable

__all__ = [
    "FORMAT",
    "Comparison",
    "Losses",
    "PlanReport",
    "Report",
    "Scenario",
    "Scenarios",
    "SideBySide",
    "Sweep",
    "Terms",
    "compare",
    "is_our_file",
    "printable",
    "require_output",
    "writing_order",
]
