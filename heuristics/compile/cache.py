"""Where compiled entries are kept: a folder for each version, and in it one for each entry."""

import os
import re
import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from sscflp.model.files import cache_folders  # type: ignore[import-not-found]

from .fingerprint import PACKAGE, Fingerprints

DAY = 86_400  # seconds. Two versions that are both in daily use do not prune each other
_VERSION = f"sscflp-{sys.modules[PACKAGE].__version__}"
_OURS = re.compile(r"sscflp-\d.*|\w+-[0-9a-f]{16}")  # 0.1.0 had no folder for its version


class Cache:
    """The first folder that is writable, behind any that are only readable."""

    def __init__(self, read_only_too: bool = True) -> None:
        read_only, self.writable = cache_folders("kernels", _VERSION)
        self._read_only: list[Path] = read_only if read_only_too else []
        self._prints = Fingerprints(_compiler())

    def folder(self, entry: Any) -> Path | None:
        """Where this entry lies, or else where it will; None if it cannot be kept."""
        name = f"{entry.__name__}-{self._prints.of(entry)}"
        kept = (root / name for root in self._read_only if is_filled(root / name))
        return next(kept, self.writable and self.writable / name)

    def prune(self, unused_for: float = DAY) -> None:
        """Mark this version as used, and remove the others."""
        if self.writable is None:
            return
        with suppress(OSError):
            os.utime(self.writable)
            for other in self.writable.parent.iterdir():
                is_old = other != self.writable and _OURS.fullmatch(other.name)
                if is_old and time.time() - other.stat().st_mtime >= unused_for:
                    shutil.rmtree(other, ignore_errors=True)


def is_filled(folder: Path | None) -> bool:
    with suppress(OSError):
        return folder is not None and any(folder.rglob("*.nbc"))
    return False


def _compiler() -> str:
    """All that shapes machine code, but for the entry's own code."""
    setting: list[object] = [numba.__version__, np.__version__, sys.version, *_processor()]
    setting += [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "OPT")]
    patches = "bundles.py", "linking.py", "lowering.py"
    setting += [Path(__file__).with_name(name).read_bytes() for name in patches]
    return repr(setting)


def _processor() -> Iterable[str]:
    """Unlike nodes that share a home folder must not run each other's machine code."""
    yield binding.get_process_triple()
    yield numba.config.CPU_NAME or binding.get_host_cpu_name()
    if numba.config.CPU_FEATURES is not None:
        yield numba.config.CPU_FEATURES
    else:
        with suppress(RuntimeError):  # where LLVM cannot tell them, numba uses none
            yield f"{binding.get_host_cpu_features().flatten()} {numba.config.ENABLE_AVX}"
