"""A faster load from numba's cache. This overrides private names: see `jit._patch`."""

from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys


def shorten(dispatcher: Any, folder: Path) -> None:
    """Nothing is changed unless all of it can be."""
    cache = dispatcher._cache
    # numba would key on the source's path and date, but the folder's name says it all.
    file = IndexDataCacheFile(str(folder), "entry", folder.name)
    # Loading needs none of the compiler, whose import takes longer than all the rest.
    load = cache._load_overload
    rtsys.initialize(cpu_target.target_context)
    cache._cache_file, cache.load_overload = file, load


def withdraw(dispatcher: Any) -> None:
    """Leave this entry to compile without any cache."""
    dispatcher._cache = NullCache()
