"""Rows of bits to try a machine on: from the user's file, or made to exercise its clauses."""

import io
import re
import tokenize
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.codegen.foreign.machine import Bits, TmuMachine
from ecgtm.errors import InputError, about

_TRUTH = {"true": "1", "false": "0"}


def read_inputs(path: Path, features: int) -> Bits:
    """A table of 0 and 1, an input a row: `.npy`, or text with an optional header."""
    with about(path):
        data = path.read_bytes()
        is_numpy = data.startswith(np.lib.format.MAGIC_PREFIX)
        table = _from_numpy(path) if is_numpy else _from_text(data, features)
        if table.size == 0:
            raise InputError("it holds no inputs")
        table = table.reshape(len(table) if table.ndim > 1 else 1, -1)
        if table.shape[1] != features:
            raise InputError(f"its rows have {table.shape[1]} values, the machine takes {features}")
        strays = table[(table != 0) & (table != 1)]
        if strays.size:
            raise InputError(f"inputs must be 0 or 1, not {strays[0]}: binarize as for training")
    return np.array(table, dtype=bool)


def generated_inputs(machine: TmuMachine, count: int) -> Bits:
    """Seeded random rows, each changed to make one clause true, the clauses taking turns.

    Plain random bits would never satisfy a clause of thirty literals. The first two rows are all
    zeros and all ones.
    """
    rng = np.random.default_rng(0)
    bits: Bits = rng.random((count, machine.features), np.float32) < rng.random((count, 1))
    bits[:1], bits[1:2] = False, True
    included, _ = machine.stored
    if not len(included):
        return bits
    chosen = included[np.resize(rng.permutation(len(included)), len(bits[2:]))]
    plain, negated = np.hsplit(chosen, 2)
    if patches := machine.patches:
        spans, under = patches.spans(chosen), slice(patches.position_features, None)
        corners = rng.integers(spans[:, ::2], np.maximum(spans[:, ::2], spans[:, 1::2]) + 1)
        for row, corner, ones, zeros in zip(bits[2:], corners, plain, negated, strict=True):
            at = patches.offsets(*corner)
            row[at] = (row[at] | ones[under]) & ~zeros[under]
    else:
        bits[2:] = (bits[2:] | plain) & ~negated
    return bits


def _from_numpy(path: Path) -> NDArray[Any]:
    try:
        # Mapped, so that a shape that the file cannot hold is an error and not an allocation.
        table: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"not a whole .npy array of numbers ({error})") from error
    if table.dtype.kind not in "biuf":
        raise InputError(f"it holds {table.dtype}, not numbers")
    return table


def _from_text(data: bytes, features: int) -> NDArray[Any]:
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    lines = io.StringIO(data.decode(encoding, "replace"), newline=None)
    column_numbers = [str(column) for column in range(features)]  # pandas' default header
    rows: list[NDArray[Any]] = []
    first = True
    for number, line in enumerate(lines, 1):
        cells = re.findall(r'[^\s,;"]+', line.partition("#")[0].lower())
        if not cells:
            continue
        may_be_header, first = first, False
        if may_be_header and features > 2 and cells == column_numbers:
            continue
        try:
            rows.append(np.array([_TRUTH.get(cell, cell) for cell in cells], dtype=float))
        except ValueError:
            if may_be_header and cells[0] not in ("0", "1"):
                continue
            raise InputError(f"line {number} holds something other than numbers") from None
        if len(cells) != features:
            raise InputError(f"line {number} has {len(cells)} values, the machine takes {features}")
    return np.array(rows)
