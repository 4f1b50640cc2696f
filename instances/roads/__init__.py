"""Distances and travel times by road. Each kind of source has a router, and `Roads` picks it."""

from .roads import Roads, stops_of
from .routes import Stops
from .travel import ROAD_OPTIONS, Travel

__all__ = ["ROAD_OPTIONS", "Roads", "Stops", "Travel", "stops_of"]
