"""A name for everything that an entry's machine code is made from.

numba's own cache misses a change in another file. This follows each name that a function uses,
through its callees, down to constants and the layout of bundles. It reads code and values, not
files, so a changed comment, or a change to code that the entry cannot reach, compiles nothing.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_args, get_type_hints

import numpy as np

PACKAGE = __name__.partition(".")[0]
DECORATORS = {"allocator", "entry", "kernel", "vectorised"}  # in a kernel, such a name is a field's


class Fingerprints:
    """Remembers what it has seen, so make a new one when the code may have changed."""

    def __init__(self, setting: str) -> None:
        """`setting` stands for the compiler and the machine."""
        self._setting = setting
        self._seen: dict[Any, str] = {}

    def of(self, function: Callable[..., Any]) -> str:
        return _digest((self._setting, self._describe(function)))

    def _describe(self, value: Any) -> Any:
        """Something whose repr is the same in every process, and changes when `value` does."""
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, _digest(value.tobytes())
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, tuple | list):
            return [self._describe(part) for part in (type(value), *value)]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_varnames, self._describe(value.co_consts)
        if isinstance(value, Enum):
            return self._describe(type(value)), value.name
        if arguments := get_args(value):  # of an annotation
            return self._describe(arguments)
        if not hasattr(value, "__qualname__"):
            return repr(value)
        if not _is_ours(value):
            return _name(value)
        if value not in self._seen:
            self._seen[value] = _name(value)  # for a function that calls itself
            self._seen[value] = _digest((_name(value), *self._parts(value)))
        return self._seen[value]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, type):
            yield self._describe(list(get_type_hints(value).items()))
            yield self._describe(list(getattr(value, "_field_defaults", {}).items()))
            yield repr(getattr(value, "__members__", None))
            return
        function = inspect.unwrap(value)
        yield sorted(getattr(value, "targetoptions", {}).items())
        yield self._describe(_without_docstring(function))
        yield self._describe([function.__defaults__, *get_type_hints(function).values()])
        yield self._describe([cell.cell_contents for cell in function.__closure__ or ()])
        names = sorted(set(_names(function.__code__)) - DECORATORS)
        scopes = [function.__globals__]
        for scope in scopes:  # grows by our modules, for a name such as `knapsack.solve`
            for used in (scope[name] for name in names if name in scope):
                yield self._describe(used)
                if isinstance(used, ModuleType) and _is_ours(used):
                    scopes += [] if any(vars(used) is known for known in scopes) else [vars(used)]


@cache
def reached(entry: Callable[..., Any]) -> tuple[Any, ...]:
    """An entry, and all our functions that it may call."""
    prints = Fingerprints("")
    prints.of(entry)
    return tuple(value for value in prints._seen if not isinstance(value, type))


@cache
def code_size(entry: Callable[..., Any]) -> int:
    """In bytes, as a guess at the time that an entry takes to compile."""
    return sum(len(inspect.unwrap(function).__code__.co_code) for function in reached(entry))


def _is_ours(value: Any) -> bool:
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(home).partition(".")[0] == PACKAGE


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{value.__qualname__}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _without_docstring(function: FunctionType) -> CodeType:
    code = function.__code__
    if function.__doc__ and code.co_consts[0] == function.__doc__:
        return code.replace(co_consts=(None, *code.co_consts[1:]))
    return code


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
