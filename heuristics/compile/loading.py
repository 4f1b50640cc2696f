"""A faster cache than numba's, which may be read-only. It uses private names: see `jit._patch`."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from sscflp.model import InputError, atomic_path


class _Store(NullCache):  # type: ignore[misc]
    """A file for each signature. The folder's name stands for the code and the compiler."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """This needs none of the compiler, whose import takes longer than all the rest."""
        path = self._path(signature)
        return _rebuild(context, pickle.loads(path.read_bytes())) if path.exists() else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        with suppress(InputError, OSError):  # as on a full disk
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_path(self._path(signature)) as scratch:
                scratch.write_bytes(serialize.dumps(result._reduce()))

    def _path(self, signature: Any) -> Path:
        return self._folder / f"{hashlib.sha256(str(signature).encode()).hexdigest()[:16]}.nbc"


def attach(dispatcher: Any, folder: Path) -> None:
    rtsys.initialize(cpu_target.target_context)
    dispatcher._cache = _Store(folder)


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
