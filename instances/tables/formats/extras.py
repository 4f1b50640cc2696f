"""The heavy libraries that only some formats need."""

from importlib import import_module
from typing import Any

from sscflp.model import InputError

_EXTRAS = {"pyarrow": "parquet", "pyogrio": "geo", "pyproj": "geo", "shapely": "geo"}


def library(module: str, origin: str) -> Any:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {origin} needs {package}, which comes with the extra {_EXTRAS[package]}: "
            f'pip install "sscflp[{_EXTRAS[package]}]"'
        ) from None
