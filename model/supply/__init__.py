"""Plants that make products and send them to the sites (Geoffrion and Graves, 1974)."""

from .arguments import Supply
from .plants import Delivered, Plants, delivered, lowered_supply
from .shortage import unsuppliable
from .sourcing import Sourcing, cheapest_sourcing, stated_sourcing

__all__ = [
    "Delivered",
    "Plants",
    "Sourcing",
    "Supply",
    "cheapest_sourcing",
    "delivered",
    "lowered_supply",
    "stated_sourcing",
    "unsuppliable",
]
