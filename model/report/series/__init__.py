"""Reports on a series of solves: a sweep, the loss of each site, or named scenarios."""

from .losses import Losses
from .scenarios import Scenario, Scenarios
from .side_by_side import SideBySide
from .sweep import Sweep

__all__ = ["Losses", "Scenario", "Scenarios", "SideBySide", "Sweep"]
