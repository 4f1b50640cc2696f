"""How kernels are compiled and cached.

An `@entry` is called from Python and has the one signature that its annotations spell out, so
`prepare` can compile it before the clock starts and nothing is compiled later. A `@kernel` is
called from other compiled code and may not allocate: without reference counting, passing a bundle
of arrays is free.
"""

import hashlib
import sys
import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from sscflp.model import Ints, cache_folder

from .helper import beside
from .linking import Entry, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_waiting: dict[str, list[Any]] = defaultdict(list)  # entries not yet compiled, by package
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(function, _nrt=False, fastmath=False, **_OPTIONS))


def vectorised(function: Function) -> Function:
    """A kernel that meets no inf or NaN, and whose sums may be reordered."""
    return cast(Function, Kernel(function, _nrt=False, fastmath=True, **_OPTIONS))


def entry(function: Function) -> Function:
    dispatcher = Entry(function, _nrt=True, fastmath=False, **_OPTIONS)
    _waiting[_method_of(function.__module__)].append(dispatcher)
    return cast(Function, dispatcher)


def _method_of(module: str) -> str:
    """The package whose `prepare` compiles a module's entries. `problem` has only the engine's."""
    return ".".join(module.split(".")[:3]).replace(".problem", ".engine")


def prepare(package: str, helped: bool = False) -> None:
    """Load or compile the entries of a sub-package, and say so if that will take a while.

    If `helped`, a second process compiles from the other end of the list, into the same cache.
    """
    with _lock:
        entries = _waiting[package]
        if not entries:
            return
        folder = cache_folder("kernels", _fingerprint(package))
        cached = 0 if folder is None else len(list(folder.glob("*.nbc")))
        if cached < len(entries):
            kept = "once" if folder else "for this process, as no cache folder is writable"
            print(f"sscflp: compiling the search kernels ({kept})...", file=sys.stderr, flush=True)
        if folder is not None:
            _cache_in(folder, entries)
        helped &= folder is not None and cached < len(entries)
        with beside(prepare_backwards, package) if helped else nullcontext():
            while entries:
                _compile(entries[0])
                del entries[0]


def prepare_backwards(package: str) -> None:
    _waiting[package].reverse()
    prepare(package)


def _fingerprint(package: str) -> str:
    """numba misses a change in another file, so the folder is named after all the sources.

    Those are the files that import from this one: keep the kernels' bundles and constants in them.
    """
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {sys.version}".encode())
    # Unlike nodes that share a home folder must not overwrite each other's machine code.
    digest.update(repr(cpu_target.target_context.codegen().magic_tuple()).encode())
    shared = Path(__file__).parent
    sources = sorted(shared.glob("*.py")) + sorted(shared.parent.glob("problem/[ac]*.py"))
    for path in sources + sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
        source = path.read_bytes()
        if b"jit import" in source or path in sources:
            digest.update(source)
    return digest.hexdigest()[:16]


def _cache_in(folder: Path, entries: list[Any]) -> None:
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        for dispatcher in entries:
            dispatcher.enable_caching()
            # numba would key on the source's path and date, but the folder's name says it all.
            name = dispatcher._cache._impl.filename_base
            dispatcher._cache._cache_file = IndexDataCacheFile(str(folder), name, folder.name)
            # Loading needs none of the compiler, whose import takes longer than all the rest.
            dispatcher._cache.load_overload = dispatcher._cache._load_overload
        rtsys.initialize(cpu_target.target_context)
    finally:
        numba.config.CACHE_DIR = before


def _compile(dispatcher: Any) -> None:
    hints = get_type_hints(dispatcher.py_func)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    try:
        dispatcher.compile(signature)
    except numba.core.errors.NumbaError:
        raise
    except Exception:  # a damaged cache or a full disk, in whatever way it shows
        dispatcher._cache = NullCache()
        dispatcher.compile(signature)
    dispatcher.disable_compile()


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    element = get_args(hint)[-1]  # of NDArray[element], which numpy may expand to dtype[element]
    return types.Array(numba.from_dtype(np.dtype((*get_args(element), element)[0])), 1, "C")


@intrinsic  # type: ignore[untyped-decorator]
def _atomic_first(_context: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return types.int64(array), build


@kernel
def halted(halt: Ints) -> bool:
    """Whether another thread has set `Budget.halt`. A plain read would be hoisted out of loops."""
    return bool(_atomic_first(halt) != 0)
