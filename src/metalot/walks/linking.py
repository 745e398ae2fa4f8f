"""Compiling many small functions as one.

numba optimises each function together with all that it calls, and generates machine code for it. In a deep tree of
small functions that repeats most of the work at every level. A subroutine is only translated, and optimised once, as a
part of the function that finally calls it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def subroutine(function: Callable[..., Any], body: Callable[..., Any], inline: bool = False) -> None:
    """Let compiled code call `function`, with `body` for its code. It can neither allocate nor count references."""

    @cache
    def translate(argument_types: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
        flags.nrt, flags.forceinline, flags.error_model = False, inline, "numpy"
        library = _Unfinished(target.codegen(), body.__name__)
        return compiler.compile_extra(cpu_target.typing_context, target, body, argument_types, None, flags, {}, library)

    @infer_global(function)
    class _Typing(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            return translate(tuple(map(types.unliteral, args))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = translate(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, args)
