"""When there is no plan: requirements that conflict, and how far each would have to give."""

from .inquiry import Inquiry
from .rules import explained

__all__ = ["Inquiry", "explained"]
