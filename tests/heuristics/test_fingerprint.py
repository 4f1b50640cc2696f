"""What does, and what does not, make an entry compile again."""

import sys
from types import ModuleType

import pytest

from sscflp.heuristics.compile.fingerprint import Fingerprints

FILES = {
    "bundles": """
from typing import NamedTuple
import numpy as np
from sscflp.model import Floats, Ints
LIMIT, UNUSED, TABLE = 3, 40, np.array([5, 6])
RECORD = np.dtype([("load", "i8"), ("room", "i8")])
class Pair(NamedTuple):
    left: Ints
    right: Ints
class Nest(NamedTuple):
    pair: Pair
    records: np.ndarray[int, RECORD]
""",
    "inner": """
from sscflp.heuristics.compile.jit import kernel, vectorised
from sscflp.bundles import LIMIT, TABLE
@kernel
def deep(step: int = 70) -> int:
    "Says why."
    return LIMIT + TABLE[0] + (deep(step - 1) if step else 0)
@kernel
def aside() -> int:
    return 80
""",
    "outer": """
import sys
from sscflp.bundles import Nest
inner = sys.modules["sscflp.inner"]
def top(nest: Nest) -> int:
    return sum([inner.deep() for _ in range(2)])
""",
}


def fingerprint(monkeypatch, old="", new=""):
    assert old in "".join(FILES.values())
    for name, source in FILES.items():
        module = ModuleType(f"sscflp.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(source.replace(old, new), vars(module))
    return Fingerprints("").of(module.top)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 3,", "= 3.0,"),
        ("[5, 6]", "[5, 7]"),
        ("left", "first"),
        ("right: Ints", "right: Floats"),
        ('"load", "i8"', '"load", "f8"'),
        ("LIMIT +", "LIMIT -"),
        ("70", "71"),
        ("@kernel\ndef deep", "@vectorised\ndef deep"),
    ],
)
def test_a_change_within_reach_shows(monkeypatch, old, new):
    assert fingerprint(monkeypatch, old, new) != fingerprint(monkeypatch)


@pytest.mark.parametrize(
    ("old", "new"), [("40", "41"), ("80", "81"), ("why", "how"), ("@kernel", "# A note.\n@kernel")]
)
def test_any_other_change_does_not(monkeypatch, old, new):
    assert fingerprint(monkeypatch, old, new) == fingerprint(monkeypatch)
