"""Compile each entry as one program, in about half the time that numba's own way takes.

numba optimises every function together with all that it calls, and makes machine code for each, so
a deep kernel is compiled once for every level above it. Here a kernel stays intermediate code until
an entry links it. This overrides private methods: see `jit._patch`.
"""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering

from .lowering import RegisterLowering

UNROLLED = "takers", "beliefs"  # the scan of all pairs, and belief propagation: twice as fast


class _Program(JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._simplify()
        self._linking_libraries = _callers_first(self)
        super().finalize()

    def _simplify(self) -> None:
        """Only the entry's own code counts references, and that would hinder its loops."""
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(self._final_module, self._builder())

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":  # a callee, which no other program needs
                function.linkage = "internal"
        builder = self._builder()
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def _builder(self) -> Any:
        """Unrolling nearly doubles the time to compile, so only programs that gain by it get it."""
        names = [function.name for function in self._final_module.functions]
        tuning = binding.create_pipeline_tuning_options(speed_level=int(numba.config.OPT))
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = any(word in name for name in names for word in UNROLLED)
        return binding.create_pass_builder(self._codegen._tm, tuning)


class _Part(_Program):
    """It has no machine code, and so no address and no environment."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        self._shared_module, self._finalized = self._final_module, True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


def _callers_first(program: _Program) -> list[Any]:
    """All that a program calls, once. The linker drops a function that nothing has called yet."""
    found: dict[Any, None] = {}

    def visit(library: Any) -> None:
        for callee in library._linking_libraries:
            if callee not in found:
                if isinstance(callee, _Part):  # any other holds its own callees
                    visit(callee)
                found[callee] = None

    visit(program)
    return list(reversed(found))


class _Compiler(Compiler):  # type: ignore[misc]
    linking = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if not self.linking:
            return
        kind = _Part if self.state.flags.no_cpython_wrapper else _Program
        self.state.library = kind(self.state.targetctx.codegen(), "sscflp")
        self.state.library.enable_object_caching()

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        if self.linking:
            ours = {NativeLowering: RegisterLowering}
            pipeline.passes = [(ours.get(step, step), words) for step, words in pipeline.passes]
            pipeline.finalize()
        return [pipeline]


def withdraw(_dispatcher: Any) -> None:
    """Leave all that is still to be compiled to numba's own way."""
    _Compiler.linking = False


class Entry(CPUDispatcher):  # type: ignore[misc]
    """A compiled function that Python can call."""

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, {}, {"nopython": True, **options}, pipeline_class=_Compiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Left alone, numba compiles a callee once more for each constant that it is given."""
        plain = tuple(map(numba.types.unliteral, args)) if _Compiler.linking else args
        return super().get_call_template(plain, kws)


class Kernel(Entry):
    """One for compiled callers. A call from Python, as in a test, goes to a twin."""

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, no_cpython_wrapper=True, **options)

    def __call__(self, *arguments: Any) -> Any:
        return self._twin(*arguments)

    @cached_property
    def _twin(self) -> Entry:
        return Entry(self.py_func, **self.targetoptions | {"no_cpython_wrapper": False})
