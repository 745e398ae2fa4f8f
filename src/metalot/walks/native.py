"""The loop as machine code: what numba needs to compile the same source that Python runs.

A walker is a pointer to its fields here, and each array a bare pointer, so the loop counts no references. It calls the
user's functions through their addresses. It is therefore compiled once for a machine, and not once for a problem.
"""

import hashlib
import struct
from collections.abc import Callable
from functools import cache
from inspect import isfunction
from operator import itemgetter
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.imputils import impl_ret_untracked
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_model,
)

from metalot.compiled import keyed
from metalot.walks import dice, genes, guide, loop, moves, tabu, walker
from metalot.walks.linking import subroutine
from metalot.walks.walker import HOOKS, Constants, Genes, Numbers, Tables, Walker

_KERNELS = (dice, guide, moves, tabu, loop)
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# On the path of a move that is refused, which most are.
_INLINED = {"roll", "uniform", "below", "draw", "price_by_delta", "judge", "worsening", "_room", "allowance"}
_INLINED |= {"is_refused", "_uneventful", "_pass_over"}
_FIELDS = {
    **Numbers.__annotations__,
    **Tables.__annotations__,
    **Constants.__annotations__,
    **dict.fromkeys([*(f"{hook}_address" for hook in HOOKS), "data_address"], int),
}
_SLOTS = {name: slot for slot, name in enumerate(_FIELDS)}
_numbers_of = itemgetter(*Numbers.__annotations__)
HOOK_SIGNATURE = types.float64(types.intp, types.intp)
DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))).hexdigest()


class WalkerType(types.Type):
    def __init__(self, gene: Any) -> None:
        self.gene = gene
        super().__init__(f"Walker[{gene}]")

    def field(self, name: str) -> Any:
        scalars = {int: types.int64, float: types.float64, Genes: self.gene}
        items = {Genes: self.gene, walker.Wholes: types.int64, walker.Reals: types.float64}
        is_array = name in Tables.__annotations__ or name in Constants.__annotations__
        return types.CPointer(items[_FIELDS[name]]) if is_array else scalars[_FIELDS[name]]


register_model(WalkerType)(models.OpaqueModel)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = WalkerType

    def generic_resolve(self, kind: WalkerType, name: str) -> Any:
        return kind.field(name) if name in _FIELDS else None


def _address_of(context: Any, builder: Any, kind: WalkerType, pointer: Any, name: str) -> Any:
    place = builder.gep(pointer, [context.get_constant(types.intp, 8 * _SLOTS[name])])
    return builder.bitcast(place, context.get_value_type(kind.field(name)).as_pointer())


@lower_getattr_generic(WalkerType)
def _get(context: Any, builder: Any, kind: WalkerType, pointer: Any, name: str) -> Any:
    value = builder.load(_address_of(context, builder, kind, pointer, name))
    return impl_ret_untracked(context, builder, kind.field(name), value)


@lower_setattr_generic(WalkerType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, args[1], given, kind.field(name))
    builder.store(value, _address_of(context, builder, kind, args[0], name))


def pointer_to(kind: Any) -> Any:
    """A compiled function that takes an address for a pointer of that type."""

    def cast(typing: Any, address: Any) -> Any:
        return kind(address), lambda context, builder, _, args: builder.inttoptr(args[0], context.get_value_type(kind))

    return intrinsic(cast)


@intrinsic
def _call(typing: Any, address: Any, w: Any, pointer: Any) -> Any:
    """Call a hook in numba's own convention, in which an exception travels on."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        result, parameters = HOOK_SIGNATURE.return_type, HOOK_SIGNATURE.args
        function = builder.inttoptr(args[0], context.call_conv.get_function_type(result, parameters).as_pointer())
        addresses = [builder.ptrtoint(arg, context.get_value_type(types.intp)) for arg in args[1:]]
        status, value = context.call_conv.call_function(builder, function, result, parameters, addresses)
        with builder.if_then(status.is_error, likely=False):
            context.call_conv.return_status_propagate(builder, status)
        return value

    return types.float64(address, w, pointer), generate


def _register_hook(name: str) -> None:
    field = f"{name}_address"

    @intrinsic
    def address(typing: Any, w: Any) -> Any:
        return types.int64(w), lambda context, builder, _, args: _get(context, builder, w, args[0], field)

    @overload_method(WalkerType, name, jit_options={**_OPTIONS, "forceinline": True}, strict=False)
    def hook(w: Any, pointer: Any) -> Any:
        return lambda w, pointer: _call(address(w), w, pointer)


def _copy(target: Genes, source: Genes, size: int) -> None:
    for place in range(size):
        target[place] = source[place]


def _reverse(genes: Genes, i: int, j: int) -> None:
    for step in range((j - i + 1) // 2):
        genes[i + step], genes[j - step] = genes[j - step], genes[i + step]


def _shift(genes: Genes, i: int, j: int) -> None:
    for place in range(i, j):
        genes[place] = genes[place + 1]
    for place in range(i, j, -1):
        genes[place] = genes[place - 1]


def _locate(w: Walker, first: int, last: int) -> None:
    positions, x = w.positions, w.x
    for place in range(first, last + 1):
        positions[int(x[place])] = place


def _register() -> None:
    for hook in HOOKS:
        _register_hook(hook)
    for looped in (_copy, _reverse, _shift, _locate):
        subroutine(getattr(genes, looped.__name__[1:]), looped)
    for module in _KERNELS:
        for name, function in vars(module).items():
            if isfunction(function) and function.__module__ == module.__name__:
                subroutine(function, function, inline=name in _INLINED)


_register()


@cache
def compiled_walk(gene: Any) -> Callable[[int, int], None]:
    """`loop.walk` for the walker at an address."""
    walker_at, walk = pointer_to(WalkerType(gene)), loop.walk

    def enter(address: int, count: int) -> None:
        walk(walker_at(address), count)

    dispatcher = keyed(enter, f"{gene}_{DIGEST[:16]}", **_OPTIONS)
    dispatcher.compile(types.none(types.intp, types.int64))
    return dispatcher


class Packed:
    """A walker's fields in one block of memory."""

    def __init__(self, w: Walker, addresses: dict[str, int]) -> None:
        self.gene = numba.from_dtype(w.x.obj.dtype)
        letters = {int: "q", float: "d", Genes: "d" if self.gene == types.float64 else "q"}
        self._layout = struct.Struct("=" + "".join(letters[kind] for kind in Numbers.__annotations__.values()))
        self._walker, self._block, self._levels = w, np.zeros(len(_FIELDS), np.int64), w.levels
        self.address = self._block.ctypes.data
        arrays = {name: getattr(w, name).obj for name in (*Tables.__annotations__, *Constants.__annotations__)}
        for name, address in (addresses | {name: array.ctypes.data for name, array in arrays.items()}).items():
            self._block[_SLOTS[name]] = address

    def walk(self, count: int) -> None:
        w = self._walker
        if w.levels is not self._levels:  # the one table that is replaced during a search
            self._levels, self._block[_SLOTS["levels"]] = w.levels, w.levels.obj.ctypes.data
        numbers = w.saved["numbers"]
        self._layout.pack_into(self._block.data, 0, *_numbers_of(numbers))
        try:
            compiled_walk(self.gene)(self.address, count)
        finally:
            numbers.update(zip(Numbers.__annotations__, self._layout.unpack_from(self._block.data), strict=True))
