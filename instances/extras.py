"""The heavy libraries that only some files need."""

from importlib import import_module
from typing import Any

from sscflp.model import InputError


def library(module: str, extra: str, origin: object) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {origin} needs {module}, which comes with the extra {extra}: "
            f'pip install "sscflp[{extra}]"'
        ) from None
