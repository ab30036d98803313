"""The objects and arrays in a pickle of numpy or joblib, as `ecgtm.model.pickles` describes it."""

import bz2
import io
import lzma
import math
import pickletools
import re
import zlib
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecgtm.errors import InputError
from ecgtm.model.pickles import Call, Global, describe

MAX_UNPACKED_BYTES = 2**30

# What joblib.dump(compress=...) and gzip.open write, by their first bytes.
_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[[], Any]] = {
    (b"\x78", b"\x1f\x8b"): lambda: zlib.decompressobj(zlib.MAX_WBITS | 32),
    (b"BZh",): bz2.BZ2Decompressor,
    (b"\xfd7zXZ", b"\x5d\x00"): lambda: lzma.LZMADecompressor(memlimit=MAX_UNPACKED_BYTES),
}
_JOBLIB_ARRAY = "joblib.numpy_pickle.NumpyArrayWrapper"


def built_objects(data: bytes, on_global: Callable[[str], Global] = Global) -> list[Call]:
    """Those that were given a state, wherever they lie. The pickle may be compressed."""
    built = []

    def on_build(target: Call, stream: io.BytesIO) -> None:
        built.append(target)
        if target.name == _JOBLIB_ARRAY:
            target.raw = _joblib_bytes(target.state, stream)

    describe(_unpacked(data), on_global, on_build)
    return built


def _joblib_bytes(state: Any, stream: io.BytesIO) -> bytes:
    code = _type_code(state["dtype"])
    if code[0] == "O":  # an array of objects is a pickle of its own
        for _ in pickletools.genops(stream):
            pass
        return b""
    if state.get("numpy_array_alignment_bytes"):
        stream.read(stream.read(1)[0])
    item_bytes = int(code[1:]) * (4 if code[0] == "U" else 1)
    return stream.read(math.prod(_shape(state["shape"])) * item_bytes)


def as_array(value: Any) -> NDArray[Any]:
    """The numbers in a pickled numpy 1 or 2 array or scalar. Else a TypeError or a ValueError."""
    if isinstance(value, int | float):
        return np.array(value)
    if not isinstance(value, Call):
        raise TypeError("not an array")
    order: Literal["C", "F"]
    match value.name.replace("numpy._core.", "numpy.core."):
        case "numpy.core.multiarray._reconstruct":
            _, shape, dtype, fortran, raw = value.state
            order = "F" if fortran else "C"
        case "numpy.core.numeric._frombuffer":
            raw, dtype, shape, order = value.arguments
        case "numpy.core.multiarray.scalar":
            (dtype, raw), shape, order = value.arguments, (), "C"
        case name if name == _JOBLIB_ARRAY:
            raw, dtype, shape, order = value.raw, *map(value.state.get, ("dtype", "shape", "order"))
        case _:
            raise TypeError("not an array")
    code = _type_code(dtype)
    if not re.fullmatch("[biuf][1248]", code) or order not in ("C", "F"):
        raise TypeError("not an array of numbers")
    byte_order = ">" if dtype.state[1] == ">" else "<"
    return np.frombuffer(_bytes(raw), byte_order + code).reshape(_shape(shape), order=order)


def _unpacked(data: bytes) -> bytes:
    for prefixes, make in _DECOMPRESSORS.items():
        if data.startswith(prefixes):
            try:
                data = make().decompress(data, MAX_UNPACKED_BYTES)
            except (zlib.error, lzma.LZMAError, OSError) as error:
                raise InputError(f"the compressed file is damaged ({error})") from error
            if len(data) == MAX_UNPACKED_BYTES:
                raise InputError("the file unpacks to over 1 GiB: save it without compression")
            break
    return data


def _bytes(value: Any) -> bytes | bytearray:
    """Protocols 0 to 2 have no opcode for bytes, and spell them as a call."""
    match value:
        case bytes() | bytearray():
            return value
        case Call("_codecs.encode", (str(text), "latin1")):
            return text.encode("latin1")
        case Call("__builtin__.bytes" | "builtins.bytes", ()):
            return b""
    raise TypeError("not bytes")


def _shape(value: Any) -> tuple[int, ...]:
    if not isinstance(value, tuple) or len(value) > 32:
        raise TypeError("not a shape")
    if not all(isinstance(size, int) and size >= 0 for size in value):
        raise TypeError("not a shape")
    return value


def _type_code(dtype: Any) -> str:
    match dtype:
        case Call("numpy.dtype", (str(code), _, _), (_, str(), *_)):
            if re.fullmatch("[a-zA-Z][0-9]{1,9}", code):
                return code
    raise TypeError("not a dtype")
