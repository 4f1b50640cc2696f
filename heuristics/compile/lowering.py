"""Keep variables in registers from the start. This overrides private methods: see `jit._patch`.

numba gives each variable a slot in memory, and loads a whole bundle from it to read one field. LLVM
then spends most of its time on taking these loads apart. A variable that is assigned once, before
all its uses, needs no load: it is the value that it was given.
"""

from collections import Counter
from typing import Any

from llvmlite.ir import ExtractValue, GEPInstr, InsertValue, IRBuilder
from numba.core import cgutils, ir, types
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs, must_use_alloca
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from .bundles import Stored, field, in_memory, is_bundle, put, stored


def _constant_variables(blocks: dict[int, Any]) -> set[str]:
    """Those that are assigned once, in a block that precedes and dominates those that use them."""
    assigned = [
        (statement.target.name, label)
        for label, block in blocks.items()
        for statement in block.find_insts(ir.Assign)
    ]
    times, home = Counter(name for name, _ in assigned), dict(assigned)
    names = {name for name in times if times[name] == 1} - set(must_use_alloca(blocks))
    dominators = compute_cfg_from_blocks(blocks).dominators()
    for label, used in compute_use_defs(blocks).usemap.items():
        before = {other for other in dominators.get(label, ()) if other < label}
        names -= {name for name in used if home.get(name) not in before}
    return names


class _Builder(IRBuilder):  # type: ignore[misc]
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """A field that was just put into a bundle is that very value."""
        path = list(idx) if isinstance(idx, tuple | list) else [idx]
        while isinstance(agg, InsertValue) and len(agg.indices) == len(path) == 1:
            if agg.indices[0] == path[0]:
                return agg.value
            agg = agg.aggregate
        if isinstance(agg, Stored):
            return field(self, agg, *path)
        return super().extract_value(agg, path, name)


def _drop_unused_bundles(function: Any) -> None:
    """Most are built only to be taken apart, and their text is long."""
    pure, needed = (InsertValue, ExtractValue, GEPInstr, Stored), set()
    pending = [i for block in function.blocks for i in block.instructions if type(i) not in pure]
    while pending:
        user = pending.pop()
        for used in (*user.operands, *(value for value, _ in getattr(user, "incomings", ()))):
            if type(used) in pure and id(used) not in needed:
                needed.add(id(used))
                pending.append(used)
    for block in function.blocks:
        block.instructions = [
            i for i in block.instructions if type(i) not in pure or id(i) in needed
        ]


class _Lower(Lower):  # type: ignore[misc]
    """A bundle that a function makes is kept until it returns, so its fields need no counting."""

    def init(self) -> None:
        super().init()
        self._constants = _constant_variables(self.blocks)
        self._values: dict[str, Any] = {}
        self._unowned: set[str] = set()  # they hold no reference, and so need no slot at all
        self._kept: dict[str, Any] = {}  # the slots of the bundles
        for label in sorted(self.blocks):
            for inst in self.blocks[label].find_insts(ir.Assign):
                if (name := inst.target.name) not in self._constants:
                    continue
                if not self.context.enable_nrt or self._is_borrowed(inst.value):
                    self._unowned.add(name)
                elif is_bundle(self.typeof(name)) and getattr(inst.value, "op", "") != "cast":
                    self._kept[name] = None

    def _is_borrowed(self, source: Any) -> bool:
        """The caller keeps an argument and its fields alive until we return."""
        is_field = isinstance(source, ir.Expr) and source.op == "getattr"
        if isinstance(owner := source.value if is_field else source, ir.Var):
            is_alive = owner.name in self._unowned or owner.name in self._kept
            return is_alive and isinstance(self.typeof(owner.name), types.BaseNamedTuple)
        return isinstance(source, ir.Arg)

    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.builder = _Builder(self.entry_block)
        for name in self._kept:
            kind = self.context.get_value_type(self.typeof(name))
            self._kept[name] = cgutils.alloca_once(self.builder, kind)  # which zeroes it

    def post_lower(self) -> None:
        super().post_lower()
        _drop_unused_bundles(self.function)

    def lower_inst(self, inst: Any) -> None:
        for name in self._kept if isinstance(inst, ir.Return) else ():
            self._release(name)
        if not (isinstance(inst, ir.Assign) and (name := inst.target.name) in self._constants):
            super().lower_inst(inst)
            return
        counting, kind = self.context.enable_nrt, self.typeof(name)
        self.context.enable_nrt = counting and name not in self._unowned
        try:
            value = self.lower_assign(kind, inst)
        finally:
            self.context.enable_nrt = counting
        if name in self._kept:
            if self._is_in_loop(name):
                self._release(name)
            put(self.builder, value, self._kept[name])
            value = stored(self.builder, self._kept[name])
        elif name not in self._unowned:
            self.storevar(value, name)
        elif is_bundle(kind):
            value = in_memory(self.builder, value)
        self._values[name] = value

    def _is_in_loop(self, name: str) -> bool:
        flow = compute_cfg_from_blocks(self.blocks)
        homes = (k for k, block in self.blocks.items() if block.find_variable_assignment(name))
        return bool(flow.in_loops(next(homes)))

    def _release(self, name: str) -> None:
        self.decref(self.typeof(name), stored(self.builder, self._kept[name]))

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else super().loadvar(name)

    def getvar(self, name: str) -> Any:
        if name in self._unowned or name in self._kept:
            raise KeyError(f"{name} has no slot")
        return super().getvar(name)

    def delvar(self, name: str) -> None:
        if name not in self._unowned and name not in self._kept:
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class RegisterLowering(NativeLowering):  # type: ignore[misc]
    _name = "sscflp_lowering"
    lowering_class = _Lower
