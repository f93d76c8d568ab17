"""Optimising a kernel's LLVM code less often. It extends classes that Numba has not made public.

Numba would optimise each inline helper and make machine code of it, with copies of all the helpers
that it calls, and then do the same again for each caller. Here most helpers get only a light
clean-up. The kernel that they end up in is optimised as a whole.
"""

import signal
import threading
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = binding.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Without Numba's first round, which serves to remove reference counting."""
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    def finalize(self) -> None:
        """A helper does not contain what it calls, so all of that is linked here.

        The linker takes only functions that are already wanted, so callers must come first.
        """
        callees_first: dict[Any, None] = {}

        def visit(caller: Any) -> None:
            for library in caller._linking_libraries:
                if library not in callees_first:
                    if isinstance(library, HelperLibrary):
                        visit(library)
                    callees_first[library] = None

        visit(self)
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()

    def _finalize_specific(self) -> None:
        """LLVM calls back into Python here, and drops whatever a signal's handler raises."""
        is_main = threading.current_thread() is threading.main_thread()
        handlers = {n: h for n in _STOP_SIGNALS if is_main and callable(h := signal.getsignal(n))}
        arrived: list[int] = []
        try:
            for number in handlers:
                signal.signal(number, lambda number, _: arrived.append(number))
            super()._finalize_specific()
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])


class HelperLibrary(KernelLibrary):
    """The code of an inline helper, which is only ever linked into others."""

    has_loop = False

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)

    def finalize(self) -> None:
        """An innermost loop is optimised here too, since LLVM tries less in a large function."""
        calls_loop = any(getattr(each, "has_loop", False) for each in self._linking_libraries)
        if self.has_loop and not calls_loop:
            super().finalize()
            self._linking_libraries = []
        else:
            self._finalize_final_module()
        self.has_loop |= calls_loop

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _WithoutMachineCode:
    """The code generator, for a library that has no address to be told."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
