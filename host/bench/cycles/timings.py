"""What instructions take, by Arm's Cortex-M4 Technical Reference Manual (DDI 0439D, 3.3)."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import capstone
from capstone import arm

from ecgtm.host.bench.cycles import Cycles

NOTHING, ONE = Cycles(0, 0, 0), Cycles(1, 1, 1)
DIVISION = Cycles(2, 7, 12)  # it ends early, by its operands
LONGEST_REFILL = 3


_LOADS = {"ldr": 4, "ldrh": 2, "ldrsh": 2, "ldrb": 1, "ldrsb": 1}  # bytes
_STORES = {"str": 4, "strh": 2, "strb": 1}


class InstructionKind(Enum):
    """Instructions that are timed alike, by their names."""

    PLAIN = ("nop",)  # and all others; Python 3.11.2 loses an empty tuple here
    LOAD = tuple(_LOADS)
    STORE = tuple(_STORES)
    TRANSFER = ("ldrd", "strd", "ldm", "ldmdb", "stm", "stmdb", "push", "pop")  # of several words
    DIVIDE = ("sdiv", "udiv")
    IF_THEN = ("it",)
    TABLE_BRANCH = ("tbb", "tbh")


@dataclass(frozen=True, kw_only=True)
class Instruction:
    """What its timing depends on. An access is at base + (index << shift) + offset."""

    address: int
    size: int
    kind: InstructionKind
    is_conditional: bool
    has_immediate: bool
    words: int  # of a transfer
    access_bytes: int  # of a load or a store
    base: str | None
    index: str | None
    shift: int
    offset: int
    results: frozenset[str]

    @property
    def straddles_words(self) -> bool:
        """It then takes two fetches."""
        return self.size == 4 and self.address % 4 != 0


def decode(code: bytes, address: int) -> list[Instruction]:
    """The Thumb instructions in `code`, which lies at `address`."""
    decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
    decoder.detail = True
    return [_instruction(one) for one in decoder.disasm(code, address)]


def _instruction(decoded: Any) -> Instruction:
    name = decoded.insn_name()
    kind = next((kind for kind in InstructionKind if name in kind.value), InstructionKind.PLAIN)
    registers = [
        decoded.reg_name(one.reg) for one in decoded.operands if one.type == arm.ARM_OP_REG
    ]
    place = next((one for one in decoded.operands if one.type == arm.ARM_OP_MEM), None)
    base = index = None
    if place:
        base, index = decoded.reg_name(place.mem.base), decoded.reg_name(place.mem.index)
    elif kind is InstructionKind.TRANSFER:
        base = "sp" if name in ("push", "pop") else registers.pop(0)
    is_post_indexed = "]," in decoded.op_str
    written = map(decoded.reg_name, decoded.regs_access()[1])
    return Instruction(
        address=decoded.address,
        size=decoded.size,
        kind=kind,
        is_conditional=decoded.cc not in (arm.ARM_CC_AL, arm.ARM_CC_INVALID),
        has_immediate=any(one.type == arm.ARM_OP_IMM for one in decoded.operands),
        words=len(registers),
        access_bytes=(_LOADS | _STORES).get(name, 0),
        base=base,
        index=index,
        shift=place.shift.value if place else 0,
        offset=place.mem.disp if place and not is_post_indexed else 0,
        results=frozenset(registers if kind is InstructionKind.LOAD else written),
    )


def cycles(before: Instruction | None, instruction: Instruction) -> Cycles:
    """What `instruction` adds when it is executed after `before`, if its data is aligned."""
    if before and before.address + before.size != instruction.address:
        return _sum(_refill(before, instruction), cycles(None, instruction))
    match instruction.kind:
        case InstructionKind.PLAIN:
            return ONE
        case InstructionKind.IF_THEN:  # it can share the cycle of a narrow instruction
            return Cycles(0, 0, 1) if before and before.size == 2 else ONE
        case InstructionKind.DIVIDE:
            taken = DIVISION
        case _:
            taken = _access(before, instruction)
    # A trace does not show whether the condition held. If not, it took one cycle.
    return taken._replace(least=1) if instruction.is_conditional else taken


def unaligned_cycles(access: Instruction, address: int) -> Cycles:
    """What an access adds by being done in pieces. The write buffer may hide a store's."""
    if address % access.access_bytes == 0:
        return NOTHING
    more = 2 if access.access_bytes == 4 and address % 2 else 1
    return Cycles(0 if access.kind is InstructionKind.STORE else more, more, more)


def _access(before: Instruction | None, access: Instruction) -> Cycles:
    kind = access.kind
    awaits_address = bool(before and before.results & {access.base, access.index})
    follows_load = bool(before and before.kind is InstructionKind.LOAD and not awaits_address)
    if kind is InstructionKind.TRANSFER:
        taken = Cycles(*[1 + access.words] * 3)
    elif kind is InstructionKind.TABLE_BRANCH:
        taken = Cycles(2, 3, 3)
    elif kind is InstructionKind.STORE and not access.index:
        taken = ONE
    elif follows_load and "pc" not in access.results:
        taken = Cycles(1, 1, 2) if access.straddles_words else ONE
    else:
        taken = Cycles(2, 2, 2)
    if awaits_address and before and before.kind in (InstructionKind.PLAIN, InstructionKind.DIVIDE):
        taken = _sum(taken, ONE)  # a computed address is not forwarded
    if kind is InstructionKind.LOAD and access.base == "pc":
        taken = _sum(taken, Cycles(0, 0, 1))  # it may have to wait for a fetch
    return taken


def _refill(branch: Instruction, target: Instruction) -> Cycles:
    """The later the core learns where it goes, the longer its pipeline stands empty."""
    if branch.kind is not InstructionKind.PLAIN:
        likely = LONGEST_REFILL
    else:
        likely = (1 if branch.has_immediate else 2) + target.straddles_words
    return Cycles(1, likely, LONGEST_REFILL)


def _sum(first: Cycles, second: Cycles) -> Cycles:
    return Cycles(*(a + b for a, b in zip(first, second, strict=True)))
