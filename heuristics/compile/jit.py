"""How kernels are compiled and cached.

An `@entry` is called from Python and has the one signature that its annotations spell out, so
`prepare` can compile it before the clock starts and nothing is compiled later. A `@kernel` is
called from other compiled code and may not allocate, so it counts no references.

This file needs only what numba offers to everyone. `linking`, `lowering`, `bundles` and `loading`
override its internals to save time, and are left out wherever they are untested. After a failure
all but `bundles` are given up: cached entries already pass their arguments its way.
"""

import gc
import logging
import pkgutil
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from sscflp.model import Ints

from . import sharing
from .cache import Cache, is_filled
from .fingerprint import reached
from .interrupts import only_outside_llvm
from .progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])

TESTED = (0, 62), (0, 68)  # the first and last releases of numba whose internals are overridden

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


def allocator(function: Function) -> Function:
    """It makes a bundle for an entry. Python never calls it, which spares it a costly wrapper."""
    return cast(Function, _dispatcher(function, inner=True, allocates=True))


def entry(function: Function) -> Function:
    _waiting.append(dispatcher := _dispatcher(function, inner=False, allocates=True))
    return cast(Function, dispatcher)


def _dispatcher(function: Any, inner: bool, fastmath: bool = False, allocates: bool = False) -> Any:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    with _optional("numba's unlisted options"):
        unlisted = {"_nrt": allocates, "no_cfunc_wrapper": True}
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


def is_cached(*packages: str) -> bool:
    """Whether `prepare` would have nothing to compile."""
    entries = _entries_of(packages)
    return not entries or all(map(is_filled, map(_cache().folder, entries)))


def prepare(*packages: str) -> None:
    """Load or compile the imported entries of these modules, or packages and all below them."""
    with _lock:
        if not (entries := _entries_of(packages)):
            return
        cache = _cache()
        cache.prune()
        folders = _attached(entries, cache)
        with _without_collecting(), only_outside_llvm():
            if missing := [one for one in entries if not is_filled(folders[one])]:
                _fill(missing, _attached(_waiting, cache))  # they may call those of other packages
            for one in entries:
                _compile(one, folders[one])
                _waiting.remove(one)


def fill_cache() -> Path | None:
    """Prepare every entry there is, and prune other versions. Returns the folder that has them."""
    searches = import_module(__name__.rsplit(".", 2)[0])
    for module in pkgutil.walk_packages(searches.__path__, f"{searches.__name__}."):
        import_module(module.name)
    entries, cache = _entries_of([searches.__name__]), _cache()
    if cache.writable is None and not is_cached(searches.__name__):
        return None
    cache.prune(unused_for=0)
    prepare(searches.__name__)
    folders = [folder for one in entries if (folder := cache.folder(one)) and is_filled(folder)]
    if len(folders) < len(entries):
        return None
    return folders[0].parent if folders else cache.writable


def compile_named(names: str) -> None:
    """A helper's share of these entries, each given as module:name."""
    gc.disable()
    places = (name.split(":") for name in names.split())
    entries = [getattr(import_module(module), name) for module, name in places]
    folders = _attached(_waiting, _cache())
    kept = {one: folder for one in entries if (folder := folders[one])}
    sharing.take_turns(kept, lambda one: _build(one, folders))


def _entries_of(packages: Sequence[str]) -> list[Any]:
    homes = tuple(f"{package}." for package in packages)
    return [one for one in _waiting[:] if f"{one.__module__}.".startswith(homes)]


def _cache() -> Cache:
    return Cache(read_only_too=_loading is not None)


def _attached(entries: list[Any], cache: Cache) -> dict[Any, Path | None]:
    """Tell each entry its place in the cache."""
    folders = {one: cache.folder(one) for one in entries}
    for one, folder in folders.items():
        with _optional("the cache"), _configured("CACHE_DIR", str(folder)):
            if folder and _loading:
                _loading.attach(one, folder)
            elif folder:
                one.enable_caching()
    return folders


def _fill(missing: list[Any], folders: dict[Any, Path | None]) -> None:
    """Compile with the help of other processes, and wait for what they have begun."""
    kept = {one: folder for one in missing if (folder := folders[one])}
    errand = " ".join(f"{one.__module__}:{one.__name__}" for one in kept)

    def advance(one: Any) -> None:
        _build(one, folders)
        progress.show([one for one in missing if one.signatures or is_filled(folders[one])])

    with (
        Progress(missing, is_kept=bool(kept)) as progress,
        sharing.beside(compile_named, errand, sharing.helpers_for(list(kept))),
    ):
        sharing.take_turns(kept, advance)
        for one in missing:
            with sharing.claimed(kept[one], sharing.PATIENCE) if kept else nullcontext():
                advance(one)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and a search for cycles finds next to none."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this makes them old, or the next collection would search
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def _build(one: Any, folders: dict[Any, Path | None]) -> None:
    """Its callees come first, or it would compile them for whatever types it passes."""
    for callee in [] if is_filled(folders[one]) else reached(one):
        if callee is not one and callee in folders:
            _build(callee, folders)
    _compile(one, folders[one])


def _compile(dispatcher: Any, folder: Path | None) -> None:
    """After a failure, give up first what the cache holds, and then the overrides."""
    hints = get_type_hints(dispatcher.py_func)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    for attempt in range(0 if signature in dispatcher.signatures else 3):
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
