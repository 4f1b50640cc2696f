"""Mixed-integer programs as arrays, and HiGHS. Nothing here is imported before it is needed."""

from importlib import import_module


def prepare() -> None:
    """Import Pyomo, HiGHS and our use of them, which can take longer than a short solve."""
    for name in ("columns", "reading", "solving"):
        import_module(f".{name}", __name__)
