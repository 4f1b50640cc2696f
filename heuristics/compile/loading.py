"""A faster load from numba's cache. This overrides private names: see `jit._patch`."""

from functools import cache, partial
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys


def shorten(dispatcher: Any, folder: Path) -> None:
    """Nothing is changed unless all of it can be."""
    store = dispatcher._cache
    # numba would key on the source's path and date, but the folder's name says it all.
    file = IndexDataCacheFile(str(folder), "entry", folder.name)
    # Loading needs none of the compiler, whose import takes longer than all the rest.
    load, inner = store._load_overload, store._impl
    rtsys.initialize(cpu_target.target_context)
    store._cache_file, store.load_overload, inner.rebuild = file, load, _rebuild


def _rebuild(context: Any, payload: Any) -> Any:
    """Take the machine code. The intermediate code is read only if a caller is to be compiled."""
    (name, kind, (machine_code, bitcode)), function, *rest = payload
    engine = context.codegen()._engine
    engine._defined_symbols |= {function.llvm_func_name, function.llvm_cpython_wrapper_name}
    library = name, kind, (machine_code, binding.parse_assembly("").as_bitcode())
    result = CompileResult._rebuild(context, library, function, *rest)
    result.library._get_module_for_linking = cache(partial(_parsed, engine, bitcode))
    return result


def _parsed(engine: Any, bitcode: bytes) -> Any:
    engine._load_defined_symbols(module := binding.parse_bitcode(bitcode))
    return module


def withdraw(dispatcher: Any) -> None:
    """Leave this entry to compile without any cache."""
    dispatcher._cache = NullCache()
