"""Running the compiled loop on a landscape: its functions are compiled into hooks, which the loop calls by address."""

import weakref
from copy import deepcopy
from dataclasses import replace
from functools import cache
from time import perf_counter
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from metalot.clock import stopwatch
from metalot.compiled import keyed
from metalot.functions.calls import Failure
from metalot.spaces import Integer, Space
from metalot.user_code.digests import digest
from metalot.walks import answers
from metalot.walks.interpreter import LandscapeInterpreter
from metalot.walks.landscape import Function, Landscape, Memory, Move
from metalot.walks.loop import is_refused, walk
from metalot.walks.native import DIGEST, HOOK_SIGNATURE, Packed, WalkerType, compiled_walk, pointer_to
from metalot.walks.translation import Translated, compilable, explained
from metalot.walks.walker import QUEUE_LENGTH, Constants, Walker

_HOOK = """
def {name}(address, genes):
    w = walker_at(address)
    x, data, name = array_at(genes, w.size), data_at(w.data_address), w.names[w.kind]
{body}
    return 0.0
"""
# Most moves are refused. A delta's hook passes over those by itself, with the user's function inlined in its loop.
_PRICING = """\
if name == {index}:
    {arguments} = {in_hand}
    at = first = w.at
    while True:
        answer{index} = {call}
        change, violation = answers.number({change}), {violation}
        if at >= w.until or not is_refused(w, change, violation, at - first):
            w.at, w.new_violation = at, {told}
            return change
        {arguments} = {queued}
        at += 1
"""


def translated(function: Function, label: str) -> Translated:
    return function if isinstance(function, Translated) else Translated(function, label)


class Machine(LandscapeInterpreter):
    """Walks in compiled code. What it does from Python, such as an audit, goes through the checked functions."""

    seconds = 0.01

    def __init__(self, landscape: Landscape, space: Space) -> None:
        # The points of a Choice are lists, and compiled functions take arrays.
        as_arrays = Integer(space.lower, space.upper) if space.converts else space
        super().__init__(_with_translations(landscape), as_arrays)
        self._packed: dict[int, Packed] = {}
        self._count = 1

    def attach(self, w: Walker) -> None:
        landscape, x = self.landscape, w.x.obj
        whole_point = [landscape.objective, *landscape.constraints, *landscape.equalities, landscape.build]
        for function in filter(None, whole_point):
            _as_translated(function).prepare(x, *landscape.args)
        super().attach(w)
        memory = (self.memory(w),) if w.remembers else ()
        makes = {name: move.make for name, move in landscape.own_moves.items()}
        for functions, last in ((landscape.deltas, memory), (landscape.updates, memory), (makes, ())):
            for name, function in functions.items():
                values = [x[0].item() if argument == "value" else 0 for argument in landscape.arguments(name)]
                _as_translated(function).prepare(x, *values, *landscape.args, *last)

    def walk(self, w: Walker, count: int) -> None:
        """The number of moves in a call follows their speed, which may change during a search."""
        if id(w) not in self._packed:
            with stopwatch.paused():
                self._packed[id(w)] = self._pack(w)
        started, spent = perf_counter(), w.spent
        try:
            self._packed[id(w)].walk(min(count, self._count))
        except Exception as error:
            w.until = 0
            self._fail_again(w)
            raise Failure("a compiled function", error, self.point(w.x.obj)).error() from error
        affordable = (w.spent - spent) * self.seconds / max(perf_counter() - started, 1e-9)
        if affordable > self._count or w.spent - spent >= self._count:
            self._count = max(1, int(min(affordable, 4 * self._count)))

    def _fail_again(self, w: Walker) -> None:
        """From Python, the move that failed raises with the name of the function and the point."""
        copy = Walker(deepcopy(w.saved), {name: getattr(w, name).obj for name in Constants.__annotations__})
        self.attach(copy)
        walk(copy, QUEUE_LENGTH)

    def _pack(self, w: Walker) -> Packed:
        data = (*self.landscape.args, *([self.memory(w)] if w.remembers else []), 0)
        gene, data_type = numba.from_dtype(w.x.obj.dtype), numba.typeof(data)
        with explained("the functions into the loop", _as_translated(self.landscape.objective).function):
            hooks = _Source(self, w).compile(gene, data_type)
        block = np.zeros(64 + hooks.data_bytes, np.uint8)
        address = block.ctypes.data + -block.ctypes.data % 16
        hooks.pin(address, data)
        packed = Packed(w, hooks.addresses | {"data_address": address})
        weakref.finalize(packed, lambda *_: None, block, data, hooks)  # keeps them for as long as their addresses
        compiled_walk(gene)
        return packed


def _with_translations(landscape: Landscape) -> Landscape:
    def each(functions: Any, label: str) -> dict[str, Function]:
        return {name: translated(function, f"{label} {name}") for name, function in functions.items()}

    build, own = landscape.build, landscape.own_moves
    return replace(
        landscape,
        objective=translated(landscape.objective, "the objective"),
        args=compilable(landscape.args),
        deltas=each(landscape.deltas, "the delta of"),
        moves={name: Move(translated(move.make, f"the move {name}"), move.ranges) for name, move in own.items()},
        memory=build and Memory(translated(build, "the memory"), each(landscape.updates, "the update for")),
        constraints=[translated(function, "a constraint") for function in landscape.constraints],
        equalities=[translated(function, "an equality") for function in landscape.equalities],
    )


def _as_translated(function: object) -> Translated:
    assert isinstance(function, Translated)
    return function


class _Hooks:
    """The compiled hooks of one landscape, and `pin`, which lays its data out where they read it."""

    def __init__(self, sources: dict[str, str], functions: list[Translated], gene: Any, data_type: Any) -> None:
        key = digest(DIGEST, sources, [function.key for function in functions], str(gene), str(data_type))
        scope = {f"function{index}": function.fast for index, function in enumerate(functions)}
        scope |= {"walker_at": pointer_to(WalkerType(gene)), "array_at": _array_at(gene), "write": _write}
        scope |= {"data_at": _data_at(data_type), "answers": answers, "is_refused": is_refused, "__name__": __name__}
        self._kept, self.addresses = [], {}
        sources = sources | {"pin": "def pin(address, data):\n    write(address, data)"}
        for name, source in sources.items():
            # Under the name of the user's file, the result is cached beside it.
            exec(compile(source, functions[0].function.__code__.co_filename, "exec"), scope)
            dispatcher = keyed(scope[name], key, boundscheck=False, no_cfunc_wrapper=True)
            signature = types.none(types.intp, data_type) if name == "pin" else HOOK_SIGNATURE
            dispatcher.compile(signature)
            self._kept.append(dispatcher)
            result = dispatcher.overloads[signature.args]
            self.addresses[f"{name}_address"] = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        del self.addresses["pin_address"]
        self.pin, context = dispatcher, dispatcher.targetctx
        self.data_bytes = context.get_abi_sizeof(context.get_value_type(data_type))


class _Source:
    """Writes the hooks that a walker's kinds of move need. Each unpacks the data and calls the user's functions."""

    _compiled: dict[tuple[Any, ...], _Hooks] = {}

    def __init__(self, machine: Machine, w: Walker) -> None:
        self.landscape, self.walker, self.machine = machine.landscape, w, machine
        self.functions: list[Translated] = []
        self.args = "".join(f", data[{index}]" for index in range(len(self.landscape.args)))
        self.memory = f"data[{len(self.landscape.args)}]"

    def compile(self, gene: Any, data_type: Any) -> _Hooks:
        bodies = {"evaluate": self._evaluate(), "change": self._change(), **self._by_move(), "rebuild": self._rebuild()}
        if self.landscape.deltas and self.landscape.constrained:
            bodies["excess"] = [f"return {self._excess(last_copies=False)}"]
        sources = {
            name: _HOOK.format(name=name, body="\n".join(f"    {line}" for line in body))
            for name, body in bodies.items()
            if body
        }
        key = (*sources.values(), *(function.key for function in self.functions), gene, data_type)
        if key not in self._compiled:
            self._compiled[key] = _Hooks(sources, self.functions, gene, data_type)
        return self._compiled[key]

    def _call(self, function: object, arguments: str = "x", last: str = "") -> str:
        self.functions.append(_as_translated(function))
        return f"function{len(self.functions) - 1}({arguments}{self.args}{last})"

    def _call_for(self, name: str, function: object, with_memory: bool) -> str:
        arguments = ", ".join(["x", *(f"w.{argument}" for argument in self.landscape.arguments(name))])
        return self._call(function, arguments, f", {self.memory}" * (with_memory and bool(self.walker.remembers)))

    def _excess(self, last_copies: bool) -> str:
        """A function may change its argument, so all but the last to see the trial get a copy."""
        limits = [(function, -1.0) for function in self.landscape.constraints]
        limits += [(function, float(self.landscape.tolerance)) for function in self.landscape.equalities]
        points = ["x.copy()"] * (len(limits) - 1) + ["x.copy()" if last_copies else "x"]
        calls = [(self._call(function, x), tolerance) for (function, tolerance), x in zip(limits, points, strict=False)]
        return " + ".join(f"answers.excess({call}, {tolerance!r})" for call, tolerance in calls) or "0.0"

    def _evaluate(self) -> list[str]:
        objective = self._call(self.landscape.objective)
        return [f"w.new_violation = {self._excess(last_copies=True)}", f"return answers.number({objective})"]

    def _change(self) -> list[str]:
        lines = []
        for name, function in self.landscape.deltas.items():
            index, arguments = self.landscape.names.index(name), self.landscape.arguments(name)
            last = f", {self.memory}" * bool(self.walker.remembers)
            call = self._call(function, ", ".join(["x", *arguments]), last)
            is_pair = isinstance(_as_translated(function).checked.nopython_signatures[-1].return_type, types.BaseTuple)
            lines += _PRICING.format(
                index=index,
                arguments=", ".join(arguments),
                in_hand=", ".join(f"w.{argument}" for argument in arguments),
                queued=", ".join(f"w.queue_{argument}[at]" for argument in arguments),
                call=call,
                change=f"answer{index}[0]" if is_pair else f"answer{index}",
                violation=f"max(float(answer{index}[1]), 0.0)" if is_pair else "0.0",
                told="violation" if is_pair else "w.new_violation",
            ).splitlines()
        return lines

    def _by_move(self) -> dict[str, list[str]]:
        makes = {name: move.make for name, move in self.landscape.own_moves.items()}
        return {
            hook: [
                f"if name == {self.landscape.names.index(name)}: {self._call_for(name, function, hook == 'update')}"
                for name, function in functions.items()
            ]
            for hook, functions in (("update", self.landscape.updates), ("make_own", makes))
        }

    def _rebuild(self) -> list[str]:
        if not self.walker.remembers:
            return []
        is_tuple = isinstance(self.machine.memory(self.walker), tuple)
        lines = [f"built = {self._call(self.landscape.build)}"]
        for index in range(len(self.walker.saved["memory"])):
            part = f"[{index}]" * is_tuple
            lines += [
                f"kept{index}, fresh{index} = {self.memory}{part}.ravel(), built{part}.ravel()",
                f"if len(kept{index}) != len(fresh{index}): raise ValueError('the shape of the memory changed')",
                f"for place in range(len(kept{index})): kept{index}[place] = fresh{index}[place]",
            ]
        return lines


@cache
def _array_at(gene: Any) -> Any:
    kind = types.Array(gene, 1, "C")

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        array, step = context.make_array(kind)(context, builder), context.get_constant(types.intp, 8)
        data = builder.inttoptr(args[0], array.data.type)
        context.populate_array(array, data=data, shape=[args[1]], strides=[step], itemsize=step, meminfo=None)
        return array._getvalue()

    return intrinsic(lambda typing, address, size: (kind(address, size), generate))


@intrinsic
def _write(typing: Any, address: Any, data: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(_unowned(context, builder, data, args[1]), builder.inttoptr(args[0], args[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.none(address, data), generate


def _data_at(kind: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        stored = builder.load(builder.inttoptr(args[0], context.get_value_type(kind).as_pointer()))
        data = _unowned(context, builder, kind, stored)
        context.nrt.incref(builder, kind, data)
        return data

    return intrinsic(lambda typing, address: (kind(address), generate))


def _unowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Python keeps the data alive, so its arrays need no owner, and passing them on counts no references."""
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_unowned(context, builder, *member) for member in members])
    if not isinstance(kind, types.Array | types.UnicodeType):
        return value
    proxy = cgutils.create_struct_proxy(kind)(context, builder, value)
    proxy.meminfo = cgutils.get_null_value(proxy.meminfo.type)
    return proxy._getvalue()
