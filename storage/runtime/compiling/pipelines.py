"""The passes that compile a kernel. It extends classes that Numba has not made public.

Kernels are loops over arrays, with no closures, array expressions or reference counts. So most of
Numba's passes would find nothing to do in them, and are left out.
"""

import gc
from typing import Any

from numba.core import typed_passes, types, untyped_passes
from numba.core.analysis import dead_branch_prune
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack

from coterie.storage.runtime.compiling.inference import RememberingContext, inline_extremes
from coterie.storage.runtime.compiling.libraries import HelperLibrary, KernelLibrary
from coterie.storage.runtime.compiling.lowering import (
    LeanLowering,
    pass_tuples_whole,
    shorten_symbols,
)
from coterie.storage.runtime.compiling.unboxing import unbox_compactly

_READING = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
)
_COMPILING = (
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.InlineOverloads,
    LeanLowering,
    typed_passes.NoPythonBackend,
)


class KernelCompiler(Compiler):  # type: ignore[misc]
    def _compile_core(self) -> Any:
        """Without the garbage collector, which would scan Numba's many objects again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return self._run_passes(self.state)
        finally:
            self.state.pipeline = None
            if was_collecting:
                gc.enable()

    def _run_passes(self, state: Any) -> Any:
        library = HelperLibrary if state.flags.no_cpython_wrapper else KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = RememberingContext(state.typingctx)
        pass_tuples_whole(state.targetctx)
        shorten_symbols(state.targetctx)
        unbox_compactly(state.targetctx)
        with ConfigStack().enter(state.flags.copy()):
            for each in _READING:
                each().run_pass(state)
            if types.none in state.args:  # the branch for the other case would not have types
                dead_branch_prune(state.func_ir, state.args)
                untyped_passes.IRProcessing().run_pass(state)
            state.library.has_loop = bool(state.func_ir.variable_lifetime.cfg.loops())
            inline_extremes(state.func_ir)
            for each in _COMPILING:
                each().run_pass(state)
        return state.cr

    # Python keeps call frames in chunks of 16 KB. It maps and unmaps a chunk whenever a call
    # crosses into it, which Numba's deep calls do all the time. A frame this large gets a chunk
    # with room for all the calls below it.
    _run_passes.__code__ = _run_passes.__code__.replace(co_stacksize=1 << 16)
