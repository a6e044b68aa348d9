"""A shorter way through numba's compiler, for kernels that are made of many small functions.

numba optimises each function together with all that it calls, and turns it into machine code, so a function at depth
k is compiled k times. Here a function that only kernels call is just tidied, and each kernel is optimised once, whole.

This rests on private names of numba: `internals` does without the module if it cannot be imported.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import CPUCodegen, JITCodeLibrary
from numba.core.compiler import Compiler

# Passes for what kernels never have: `with`, inner functions, and expressions in whole arrays.
IDLE_PASSES = {"WithLifting", "InlineClosureLikes", "NopythonRewrites"}


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        """Put variables in registers, which leaves a fraction of the code to copy into callers."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _Part(_Library):
    """The code of a function that only compiled code calls. It never becomes machine code by itself."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Whole(_Library):
    """The code of a kernel, with each function that it reaches."""

    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and runs once a call: it is not worth optimising."""
        for function in module.functions if module.name == "wrapper" else ():
            function.attributes.add("noinline")
            if function.blocks:
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        # Callers come first, since the linker drops a function that nothing has asked for yet.
        self._linking_libraries = list(_callees_first(self._linking_libraries, set()))[::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _callees_first(libraries: list[Any], seen: set[Any]) -> Iterator[Any]:
    for library in libraries:
        if library not in seen:
            seen.add(library)
            if isinstance(library, _Part):
                yield from _callees_first(library._linking_libraries, seen)
            yield library


class _Pipeline(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        is_part = state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper
        state.library = (_Part if is_part else _Whole)(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (manager,) = super().define_pipelines()
        manager.passes = [entry for entry in manager.passes if entry[0].__name__ not in IDLE_PASSES]
        manager.finalize()
        return [manager]


# The option that chooses it. Before 0.62, numba ran LLVM's passes in another way.
PIPELINE: dict[str, Any] = {"pipeline_class": _Pipeline} if hasattr(CPUCodegen, "_pass_builder") else {}
