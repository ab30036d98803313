"""Calls functions of a Cortex-M4 image in unicorn, and prices the path that they take."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from numpy.typing import NDArray
from unicorn import arm_const

from ecgtm.errors import DeviceError
from ecgtm.host.bench.cycles import timings

FLASH, RAM, REGION_BYTES = 0x08000000, 0x20000000, 1 << 20
RETURN_ADDRESS = FLASH + REGION_BYTES - 4
SIZE_BITS = 16  # a block is noted as one number: its address, then its size


@dataclass(frozen=True)
class ExecutedBlocks:
    """A row for each executed block, which is a run of instructions without a jump."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    instructions: NDArray[np.int64]
    cycles: NDArray[np.float64]  # columns as in Cycles
    first_rows: list[int]  # of each call


class Core:
    """An image in memory, with none of its start-up code run."""

    def __init__(self, image: Path) -> None:
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        for origin in (FLASH, RAM):
            self._cpu.mem_map(origin, REGION_BYTES)
        with image.open("rb") as file:
            elf = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self.write(segment["p_vaddr"], segment.data())
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            self.addresses: dict[str, int] = {
                one.name: one["st_value"] & ~(one["st_info"]["type"] == "STT_FUNC")
                for one in symbols
            }
        self._blocks = array("q")
        self._first_rows: list[int] = []
        self._watched = array("q")
        self._unaligned: dict[int, NDArray[np.float64]] = defaultdict(lambda: np.zeros(3))
        note = self._blocks.append
        self._cpu.hook_add(
            unicorn.UC_HOOK_BLOCK, lambda _, start, size, __: note(start << SIZE_BITS | size)
        )

    def read(self, address: int, count: int) -> bytes:
        return bytes(self._cpu.mem_read(address, count))

    def write(self, address: int, content: bytes) -> None:
        self._cpu.mem_write(address, content)

    def call(self, function: str, *arguments: int) -> None:
        """Run a function of up to four arguments to its return."""
        self._first_rows.append(len(self._blocks))
        for number, value in enumerate(arguments):
            self._cpu.reg_write(arm_const.UC_ARM_REG_R0 + number, value)
        self._cpu.reg_write(arm_const.UC_ARM_REG_SP, RAM + REGION_BYTES)
        self._cpu.reg_write(arm_const.UC_ARM_REG_LR, RETURN_ADDRESS | 1)
        try:
            self._cpu.emu_start(self.addresses[function] | 1, RETURN_ADDRESS)
        except unicorn.UcError as error:
            raise DeviceError(f"tracing {function} failed: {error}") from error

    @contextmanager
    def watching_memory(self) -> Iterator[None]:
        """Note unaligned accesses. That is slow, so the calls made meanwhile stand for all.

        Addresses come from the registers, since unicorn's memory hooks corrupt IT blocks.
        """

        @cache
        def access_at(address: int, size: int) -> timings.Instruction | None:
            (one,) = timings.decode(self.read(address, size), address)
            return one if one.access_bytes > 1 and one.base != "pc" else None

        def note(_: Any, address: int, size: int, __: Any) -> None:
            if access := access_at(address, size):
                index = self._register(access.index) << access.shift
                place = self._register(access.base) + index + access.offset
                if place % access.access_bytes:
                    self._unaligned[self._blocks[-1]] += timings.unaligned_cycles(access, place)

        first = len(self._blocks)
        hook = self._cpu.hook_add(unicorn.UC_HOOK_CODE, note)
        self._cpu.ctl_flush_tb()  # code that is translated already would go on without the hook
        yield
        self._cpu.hook_del(hook)
        self._cpu.ctl_flush_tb()
        self._watched.extend(self._blocks[first:])

    def trace(self) -> ExecutedBlocks:
        """All calls so far. A call's own jump and return are the caller's, and are not priced."""
        blocks, order = np.unique(np.array(self._blocks), return_inverse=True)
        starts, sizes = np.divmod(blocks, 1 << SIZE_BITS)
        code = [
            timings.decode(self.read(start, size), start)
            for start, size in zip(starts.tolist(), sizes.tolist(), strict=True)
        ]
        inside = np.zeros((len(blocks), 3))
        for row, block in enumerate(code):
            for before, instruction in pairwise(block):
                inside[row] += timings.cycles(before, instruction)
        runs = Counter(self._watched)
        for noted, more in self._unaligned.items():
            inside[np.searchsorted(blocks, noted)] += more / runs[noted]

        # A block's first instruction is priced by the block that came before it, or by none.
        previous = np.roll(order, 1)
        previous[self._first_rows] = len(blocks)
        steps, step_order = np.unique(previous * len(blocks) + order, return_inverse=True)
        lasts = [*(block[-1] for block in code), None]
        pairs = (divmod(step, len(blocks)) for step in steps.tolist())
        prices = np.array([inside[to] + timings.cycles(lasts[a], code[to][0]) for a, to in pairs])
        return ExecutedBlocks(
            starts=starts[order],
            ends=(starts + sizes)[order],
            instructions=np.array([len(block) for block in code])[order],
            cycles=prices[step_order],
            first_rows=list(self._first_rows),
        )

    def _register(self, name: str | None) -> int:
        return self._cpu.reg_read(getattr(arm_const, f"UC_ARM_REG_{name.upper()}")) if name else 0
