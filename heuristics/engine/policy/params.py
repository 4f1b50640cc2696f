"""What a user may set in the engine."""

from dataclasses import dataclass, fields
from numbers import Integral, Real

from sscflp.model import InputError


@dataclass(frozen=True, kw_only=True)
class EngineParams:
    """Parameters of `auto` and `search`. They change the speed, never the validity, of a result."""

    bound_effort: float = 1.0  # scales the share of time for the bound, against that for plans
    beam_width: int = 8000  # the most states per site in the search for an assignment
    proof_width: int = 10_000  # the most in a proof, before it branches instead

    def __post_init__(self) -> None:
        for field in fields(self):
            value, whole = getattr(self, field.name), field.type is int
            kind = Integral if whole else Real
            if not isinstance(value, kind) or not 0 < getattr(self, field.name) <= 1e6:
                raise InputError(
                    f"{field.name} is {value!r}: give a {'whole ' * whole}number above 0, "
                    "and at most a million."
                )
