"""The parameters of the three heuristics, and their presets."""

import dataclasses
import math
from dataclasses import dataclass
from numbers import Integral, Real

from sscflp.model import InputError, listing

METHODS = ("sa-n", "sa-f", "its")  # the kernels know a method by its place here

_LARGEST = 10**7
_RANGES = {
    "loop_length": (1, _LARGEST),
    "loops": (1, 10**15),
    "cooling": (1e-9, 1 - 1e-9),
    "first_acceptance": (1e-300, 1 - 1e-9),
    "last_acceptance": (1e-300, 1 - 1e-9),
    "perturbation_share": (0, 1),
    "penalty": (1e-6, 1e6),
    "penalty_growth": (1, 10),
    "tenure": (1, _LARGEST),
    "scan": (1, _LARGEST),
    "region": (1, _LARGEST),
    "first_site_temperature": (1e-12, 1e6),
    "last_site_temperature": (1e-12, 1e6),
}
_OPTIONAL = ("loops", "scan", "region")
_WHOLE = ("loop_length", "tenure", *_OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class PaperParams:
    """Parameters of SA-N, SA-F and ITS. The defaults are those of the paper's ordinary runs."""

    loop_length: int = 500  # L, the steps in a loop
    loops: int | None = None  # of a run with no limit; None: until the cooling ends
    cooling: float = 0.9998  # c_f; a limit on time or iterations overrides it
    first_acceptance: float = 0.95  # P_max
    last_acceptance: float = 0.005  # P_min
    perturbation_share: float = 0.0  # of the loops, those that follow a perturbation
    penalty: float = 2.0  # the first α, in units of the start's cost per unit of demand
    penalty_growth: float = 1.2  # what α is multiplied by after a loop that ends overloaded
    tenure: int = 10  # ITS: a customer that moved stays for up to this many steps
    scan: int | None = None  # the customers whose moves a step compares; None: all
    region: int | None = None  # if set, loops are trials on about this many nearby customers
    first_site_temperature: float = 0.2  # for keeping a trial, in units of cost per open site
    last_site_temperature: float = 0.002

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value, whole = getattr(self, name), name in _WHOLE
            if value is None and name in _OPTIONAL:
                continue
            is_number = isinstance(value, Integral if whole else Real)
            if not (is_number and least <= value <= most):
                kind = "a whole number" if whole else "a number"
                raise InputError(f"{name} is {value!r}: give {kind} from {least} to {most}.")
        if self.last_acceptance >= self.first_acceptance:
            raise InputError("last_acceptance must be below first_acceptance: lower it.")


def natural_loops(params: PaperParams) -> int:
    """The length of a run that has no limit."""
    fall = math.log(params.first_acceptance) / math.log(params.last_acceptance)
    return params.loops or max(1, math.ceil(math.log(fall) / math.log(params.cooling)))


_TUNED = PaperParams(
    loop_length=250,
    loops=50_000,
    first_acceptance=0.15,
    last_acceptance=0.01,
    perturbation_share=0.8,
    penalty_growth=1.02,
    scan=1,
    region=80,
)
_PRESETS = {
    "tuned": {
        "sa-n": _TUNED,
        "sa-f": dataclasses.replace(_TUNED, loop_length=200),
        "its": dataclasses.replace(_TUNED, loop_length=20, scan=40),
    },
    "paper": {"sa-n": PaperParams(), "sa-f": PaperParams(), "its": PaperParams(loops=200)},
    "paper-focused": {
        "sa-n": PaperParams(loop_length=100, perturbation_share=0.9),
        "sa-f": PaperParams(loop_length=200),
        "its": PaperParams(loops=100, perturbation_share=0.9),
    },
}
PRESETS = tuple(_PRESETS)


def preset(method: str, name: str = "tuned") -> PaperParams:
    """A method's parameters under one of the names "tuned", "paper" and "paper-focused"."""
    if name not in _PRESETS:
        raise InputError(f"There is no preset {name!r}: use one of {listing(_PRESETS)}.")
    if method not in METHODS:
        raise InputError(f"Method {method!r} has no presets: use one of {listing(METHODS)}.")
    return _PRESETS[name][method]
