"""The integer program as arrays. Pyomo's model and HiGHS's are both made from this."""

from .form import all_choices, in_own_terms, matrix_form
from .layout import TRACE, Keys, Matrix, Rows

__all__ = ["TRACE", "Keys", "Matrix", "Rows", "all_choices", "in_own_terms", "matrix_form"]
