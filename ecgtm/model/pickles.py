"""Reads a pickle as a description: a call is noted, never made, and nothing is imported.

The `pickle` module's machine cannot be made safe by refusing globals alone: a few bytes make it
allocate gigabytes for its memo, or overflow the C stack while it hashes a nested tuple. Here
`pickletools` splits the stream into opcodes, and this module gives them their meaning.
"""

import io
import pickle
import pickletools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from ecgtm.errors import InputError

MAX_OPCODES = 5_000_000
MAX_VALUES = 1_000_000
MAX_DEPTH = 32
MAX_INTEGER_BITS = 128
MAX_NAME_LENGTH = 256
_CHARACTERS_PER_VALUE = 16

_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_INTEGERS = {"INT", "BININT", "BININT1", "BININT2", "LONG", "LONG1", "LONG4"}
_FLOATS_AND_TEXT = {"FLOAT", "BINFLOAT", "UNICODE", "BINUNICODE", "SHORT_BINUNICODE", "BINUNICODE8"}
_BYTES = {"SHORT_BINBYTES", "BINBYTES", "BINBYTES8", "BYTEARRAY8"}
_TUPLE_SIZES = {"EMPTY_TUPLE": 0, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}
_RECONSTRUCTORS = ("copyreg._reconstructor", "copy_reg._reconstructor")


@dataclass(eq=False, repr=False)
class Global:
    """A class or a function, by its dotted name."""

    name: str


@dataclass(eq=False, repr=False)
class Call:
    """The object that `name(*arguments)` would give, and the state that it would then be set to."""

    name: str
    arguments: tuple[Any, ...] = ()
    state: Any = None
    raw: bytes = b""  # joblib puts an array's bytes after its description


class ForeignPickle(InputError):
    """The pickle holds objects. `name` is the first class or function that it asks for."""

    def __init__(self, name: str) -> None:
        self.name = "".join(char if char.isprintable() else "?" for char in name[:120])
        super().__init__(f"the pickle holds objects ({self.name}), not plain data")


def load_plain(data: bytes) -> object:
    """The dicts, lists, tuples, text, numbers, booleans and None in a pickle, or an InputError."""

    def refuse(name: str) -> NoReturn:
        raise ForeignPickle(name)

    value = describe(data, on_global=refuse)
    _check_plain(value)
    return value


def describe(
    data: bytes,
    on_global: Callable[[str], Global] = Global,
    on_build: Callable[[Call, io.BytesIO], None] = lambda call, stream: None,
) -> Any:
    """Runs to the first STOP. Values may still be shared, or contain themselves.

    `on_build` gets each `Call` as its state is set, and may read on in the stream.
    """
    stream, stack = io.BytesIO(data), _Stack()
    try:
        for count, (opcode, argument, _) in enumerate(pickletools.genops(stream)):
            if count > MAX_OPCODES:
                raise InputError("the pickle holds too many values")
            _step(stack, opcode.name, argument, on_global)
            if opcode.name == "BUILD":
                on_build(stack.values[-1], stream)
        [value] = stack.values
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, DeprecationWarning) as error:
        raise InputError(
            f"not a pickle, or one that is damaged or cut short at byte {stream.tell()}"
        ) from error
    return value


class _Stack:
    def __init__(self) -> None:
        self.values: list[Any] = []
        self.below_marks: list[list[Any]] = []
        self.memo: dict[int, Any] = {}

    def push(self, value: object) -> None:
        self.values.append(value)

    def pop(self, count: int | None = None) -> list[Any]:
        """The top `count` values, or else those above the newest mark; oldest first."""
        if count is not None:
            return [self.values.pop() for _ in range(count)][::-1]
        values, self.values = self.values, self.below_marks.pop()
        return values


def _step(stack: _Stack, opcode: str, argument: Any, on_global: Callable[[str], Global]) -> None:
    match opcode:
        case _ if opcode in _INTEGERS and argument.bit_length() > MAX_INTEGER_BITS:
            raise InputError(f"the pickle holds an integer of {argument.bit_length()} bits")
        case _ if opcode in _INTEGERS or opcode in _FLOATS_AND_TEXT or opcode in _BYTES:
            stack.push(argument)
        case _ if opcode in _CONSTANTS:
            stack.push(_CONSTANTS[opcode])
        case "MEMOIZE":
            stack.memo[len(stack.memo)] = stack.values[-1]
        case "PUT" | "BINPUT" | "LONG_BINPUT" if 0 <= argument < 2**32:
            stack.memo[argument] = stack.values[-1]
        case "GET" | "BINGET" | "LONG_BINGET":
            stack.push(stack.memo[argument])
        case "MARK":
            stack.below_marks.append(stack.values)
            stack.values = []
        case "POP" | "POP_MARK" | "ADDITEMS":
            stack.pop(1 if opcode == "POP" and stack.values else None)
        case _ if opcode == "TUPLE" or opcode in _TUPLE_SIZES:
            stack.push(tuple(stack.pop(_TUPLE_SIZES.get(opcode))))
        case "EMPTY_LIST" | "LIST":
            stack.push(stack.pop(None if opcode == "LIST" else 0))
        case "EMPTY_DICT" | "DICT":
            stack.push(_as_dict(stack.pop(None if opcode == "DICT" else 0)))
        case "EMPTY_SET" | "FROZENSET":
            stack.pop(None if opcode == "FROZENSET" else 0)
            stack.push(Call("set"))
        case "APPEND" | "APPENDS":
            values = stack.pop(1 if opcode == "APPEND" else None)
            if not isinstance(stack.values[-1], Call):
                list.extend(stack.values[-1], values)
        case "SETITEM" | "SETITEMS":
            items = _as_dict(stack.pop(2 if opcode == "SETITEM" else None))
            if not isinstance(stack.values[-1], Call):
                dict.update(stack.values[-1], items)
        case "GLOBAL" | "INST":
            stack.push(on_global(argument.replace(" ", ".")))
        case "STACK_GLOBAL":
            stack.push(on_global(".".join(part[:MAX_NAME_LENGTH] for part in stack.pop(2))))
        case "REDUCE" | "NEWOBJ" | "NEWOBJ_EX":
            stack.push(_call(*stack.pop(3 if opcode == "NEWOBJ_EX" else 2)[:2]))
        case "BUILD" if isinstance(stack.values[-2], Call) and stack.values[-2].state is None:
            state = stack.values.pop()
            stack.values[-1].state = state
        case "PROTO" if argument > pickle.HIGHEST_PROTOCOL:
            raise InputError(f"pickle protocol {argument} is newer than this Python")
        case "PROTO" | "FRAME" | "STOP":
            pass
        case _:
            raise InputError(f"the pickle is damaged, or needs data from elsewhere ({opcode})")


def _as_dict(flat_pairs: list[Any]) -> dict[Any, Any]:
    """Only short text and small numbers are ever looked up, so other keys get a stand-in."""
    pairs = zip(flat_pairs[::2], flat_pairs[1::2], strict=True)
    return {key if _is_cheap_key(key) else Call("key"): value for key, value in pairs}


def _is_cheap_key(key: object) -> bool:
    """Tuples, long integers and long text can be built to take for ever to hash or to compare."""
    if isinstance(key, str):
        return len(key) <= MAX_NAME_LENGTH
    if isinstance(key, int):
        return key.bit_length() <= 64
    return key is None or isinstance(key, float)


def _call(function: Any, arguments: Any) -> Call:
    if not isinstance(arguments, tuple):
        raise TypeError("arguments")
    if isinstance(function, Global) and function.name in _RECONSTRUCTORS:  # protocols 0 and 1
        function, arguments = arguments[0], ()
    return Call(function.name if isinstance(function, Global) else "a computed class", arguments)


def _check_plain(root: object) -> None:
    """A shared value counts at each use, as it will for whoever walks the result."""
    budget = MAX_VALUES
    level = [root]
    for _ in range(MAX_DEPTH + 1):
        below: list[object] = []
        for value in level:
            if isinstance(value, Call | bytes | bytearray):
                raise InputError("the pickle holds more than plain data, or a key that is too long")
            if isinstance(value, str):
                budget -= len(value) // _CHARACTERS_PER_VALUE
            elif isinstance(value, list | tuple | dict):
                children = [*value, *value.values()] if isinstance(value, dict) else value
                budget -= len(children)
                below.extend(children)
            if budget < 0:
                raise InputError("the pickle holds too many values")
        if not below:
            return
        level = below
    raise InputError("the pickle is nested too deeply, or contains itself")
