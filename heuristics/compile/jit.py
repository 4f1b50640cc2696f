"""How kernels are compiled and cached.

An `@entry` is called from Python and has the one signature that its annotations spell out, so
`prepare` can compile it before the clock starts and nothing is compiled later. A `@kernel` is
called from other compiled code and may not allocate: without reference counting, passing a bundle
of arrays is free.

This file needs only what numba offers to everyone. `linking` and `loading` override its internals
to save time, and are left out wherever they are untested or fail.
"""

import gc
import logging
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import intrinsic

from sscflp.model import Ints, cache_folder

from .fingerprint import Fingerprints
from .helper import beside

Function = TypeVar("Function", bound=Callable[..., Any])

TESTED = (0, 61), (0, 68)  # the first and last releases of numba whose internals are overridden

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_waiting: list[Any] = []  # entries not yet compiled
_lock = threading.Lock()


@contextmanager
def _optional(what: str) -> Iterator[None]:
    try:
        yield
    except Exception:
        logging.getLogger("sscflp").debug("Going on without %s.", what, exc_info=True)


def _patch(name: str) -> Any:
    """One of the modules that override numba's internals; None if this numba does not suit it."""
    with _optional(name):
        if TESTED[0] <= tuple(map(int, numba.__version__.split(".")[:2])) <= TESTED[1]:
            return import_module(f"{__package__}.{name}")
    return None


_linking, _loading = _patch("linking"), _patch("loading")


def kernel(function: Function) -> Function:
    return cast(Function, _dispatcher(function, inner=True))


def vectorised(function: Function) -> Function:
    """A kernel that meets no inf or NaN, and whose sums may be reordered."""
    return cast(Function, _dispatcher(function, inner=True, fastmath=True))


def entry(function: Function) -> Function:
    _waiting.append(dispatcher := _dispatcher(function, inner=False))
    return cast(Function, dispatcher)


def _dispatcher(function: Any, inner: bool, fastmath: bool = False) -> Any:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    with _optional("numba's unlisted options"):
        unlisted = {"_nrt": not inner, "no_cfunc_wrapper": True}
        known = numba.core.cpu.CPUTargetOptions
        options |= {name: value for name, value in unlisted.items() if hasattr(known, name)}
    if _linking:
        with _optional("linking"):
            return (_linking.Kernel if inner else _linking.Entry)(function, **options)
    with _configured("DISABLE_JIT", False):
        return numba.njit(**options)(function)


@contextmanager
def _configured(name: str, value: object) -> Iterator[None]:
    before = getattr(numba.config, name, None)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, before)


def prepare(package: str, own: str = "") -> None:
    """Load or compile the imported entries of a module, or of a package and all below it.

    Says so if that will take a while. `own` names a sub-package with about half of the work: this
    process begins there, and a second one at the other end of the list, with the same cache.
    """
    with _lock:
        entries = [one for one in _waiting if _is_part(one.__module__, package)]
        if not entries:
            return
        entries.sort(key=lambda one: not _is_part(one.__module__, f"{package}.{own}"))
        folders = _folders(entries)
        missing = [one for one in entries if not folders or not any(folders[one].rglob("*.nbc"))]
        if missing:
            kept = "once" if folders else "for this process, as no cache folder is writable"
            print(f"sscflp: compiling the search kernels ({kept})...", file=sys.stderr, flush=True)
        helped = bool(own and folders) and len(missing) > 1
        errand = " ".join(f"{one.__module__}:{one.__name__}" for one in reversed(missing))
        with beside(compile_named, errand) if helped else nullcontext():
            _compile_all(entries, folders)


def _is_part(module: str, package: str) -> bool:
    """The entries of `heuristics.problem` serve only the engine."""
    homes = f"{module}.", f"{module}.".replace(".heuristics.problem.", ".heuristics.engine.")
    return any(home.startswith(f"{package}.") for home in homes)


def compile_named(names: str) -> None:
    """The second process's share: entries given as module:name."""
    places = (name.split(":") for name in names.split())
    entries = [getattr(import_module(module), name) for module, name in places]
    _compile_all(entries, _folders(entries))


def _folders(entries: list[Any]) -> dict[Any, Path]:
    """Each entry's own place in the cache; none if nothing is writable."""
    if (root := cache_folder("kernels")) is None:
        return {}
    # Unlike nodes that share a home folder must not overwrite each other's machine code.
    setting = [numba.__version__, np.__version__, sys.version, _processor()]
    setting += [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "BOUNDSCHECK", "OPT")]
    setting += [repr(Path(__file__).with_name(n).read_bytes()) for n in ("jit.py", "linking.py")]
    prints = Fingerprints(repr(setting))
    return {one: root / f"{one.__name__}-{prints.of(one)}" for one in entries}


def _processor() -> str | None:
    with _optional("the processor's name"):  # numba's own key still tells processors apart
        features = binding.get_host_cpu_features().flatten()
        return f"{binding.get_process_triple()} {binding.get_host_cpu_name()} {features}"
    return None


def _compile_all(entries: list[Any], folders: dict[Any, Path]) -> None:
    for dispatcher, folder in folders.items():
        with _optional("the cache"), _configured("CACHE_DIR", str(folder)):
            dispatcher.enable_caching()
            if _loading:
                _loading.shorten(dispatcher, folder)
    with _without_collecting():
        for dispatcher in entries:
            _compile(dispatcher, folders.get(dispatcher))
            _waiting.remove(dispatcher)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and a search for cycles finds next to none."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _compile(dispatcher: Any, folder: Path | None) -> None:
    """After a failure, give up first what the cache holds, and then the overrides."""
    hints = get_type_hints(dispatcher.py_func)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    for attempt in range(3):
        try:
            dispatcher.compile(signature)
            break
        except Exception:
            if signature in dispatcher.signatures:  # only the saving failed, as on a full disk
                break
            if attempt == 2:
                raise
            logging.getLogger("sscflp").debug("Compiling %s failed.", dispatcher, exc_info=True)
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        if attempt == 1:
            for patch in filter(None, (_linking, _loading)):
                patch.withdraw(dispatcher)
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
