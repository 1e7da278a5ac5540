"""numba's compiler, less the work that our kernels do not need. It halves the first run.

numba optimises each helper and makes machine code of it, then does both again in every caller.
Here a helper stays plain LLVM code until it is linked into a kernel, or a user's function.
"""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import lowering, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.runtime import rtsys
from numba.core.types.functions import BaseFunction

# Kernels have no closures, `with` blocks, `raise` statements, unrolled tuples or objects to free,
# and each of their variables keeps one type.
_NEEDLESS = (
    untyped_passes.IRProcessing,
    untyped_passes.WithLifting,
    untyped_passes.ReconstructSSA,
    typed_passes.PreLowerStripPhis,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NoPythonSupportedFeatureValidation,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
)
# Of numba's implementations, they need these.
_LOWERINGS = (
    "cpython.builtins",
    "cpython.iterators",
    "cpython.numbers",
    "cpython.rangeobj",
    "cpython.tupleobj",
    "np.arrayobj",
)


@contextlib.contextmanager
def numbers_only(context: Any) -> Iterator[None]:
    """Leave numba's strings, containers, linear algebra and plug-ins for the user's first compile.

    They are slow to import, and each adds candidates that every operator is tried against.
    """
    context.typing_context.refresh()  # so that its quick rules come before the overloads below
    from numba.cpython import mathimpl

    for name in _LOWERINGS:
        importlib.import_module(f"numba.{name}")

    def load() -> None:  # numba puts each new intrinsic into whichever registry it knew first
        for registry in (*context._registries, mathimpl.registry):
            context.install_registry(registry)

    previous, context.load_additional_registries = context.load_additional_registries, load
    try:
        rtsys.initialize(context)
        yield
    finally:
        context.load_additional_registries = previous


_SIGNATURES: dict[tuple[Any, ...], Any] = {}


@contextlib.contextmanager
def remembering_operators() -> Iterator[None]:
    """Type `a + b` once for each pair of types. numba tries every ufunc loop each time."""
    kind: Any = BaseFunction
    resolve = kind.get_call_type

    def remembering(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if getattr(function.typing_key, "__module__", None) != "_operator":
            return resolve(function, context, arguments, keywords)
        key = function, *arguments
        if key not in _SIGNATURES:
            _SIGNATURES[key] = resolve(function, context, arguments, keywords)
        return _SIGNATURES[key]

    kind.get_call_type = remembering
    try:
        yield
    finally:
        kind.get_call_type = resolve


class _KernelLibrary(JITCodeLibrary):
    """Optimised once, as a whole. numba's earlier rounds serve to prune reference counts."""

    level: int  # of LLVM's optimiser
    vectorises: bool  # whether it widens plain loops

    def add_linking_library(self, library: Any) -> None:
        if library is not rtsys.library:  # kernels never allocate
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(self.level)
        options.loop_vectorization, options.loop_unrolling = self.vectorises, self.level > 1
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """Only ever linked into others."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _unsigned(signature: Any) -> Any:
    """That of an access to an array, with unsigned indices."""
    array, index, *rest = signature.args
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    if not (isinstance(array, types.Array) and all(isinstance(p, types.Integer) for p in parts)):
        return signature
    index = types.UniTuple(types.uintp, len(parts)) if parts != [index] else types.uintp
    return signature.replace(args=(array, index, *rest))


class _Lower(lowering.Lower):
    """In a kernel an index never counts from the end, so no code tests it for a sign."""

    def lower_getitem(self, *arguments: Any) -> Any:
        return super().lower_getitem(*arguments[:-1], _unsigned(arguments[-1]))

    def lower_setitem(self, *arguments: Any) -> Any:
        return super().lower_setitem(*arguments[:-1], _unsigned(arguments[-1]))


@register_pass(mutates_CFG=True, analysis_only=False)
class _HelperLowering(typed_passes.NativeLowering):
    lowering_class = _Lower
    _name = "robust_uniform_helper_lowering"

    def run_pass(self, state: Any) -> bool:
        state.library = _HelperLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        handle = [state.library].clear  # numba knows a function by some built-in, never called
        state.targetctx.insert_user_function(handle, state.cr.fndesc, [state.library])
        state["cr"] = state.cr._replace(cfunc=handle)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(typed_passes.NativeLowering):
    lowering_class = _Lower
    _name = "robust_uniform_kernel_lowering"

    def run_pass(self, state: Any) -> bool:
        state.library = _KernelLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.level, state.library.vectorises = state.func_id.func.optimiser
        state.library.enable_object_caching()
        return bool(super().run_pass(state))


class KernelCompiler(CompilerBase):
    """For a function that Python calls."""

    lowering: type = _KernelLowering

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (self.lowering if step is typed_passes.NativeLowering else step, name)
            for step, name in pipeline.passes
            if step not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(KernelCompiler):
    """For a function that only jitted code calls."""

    lowering = _HelperLowering
