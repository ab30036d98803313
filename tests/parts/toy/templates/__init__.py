from ecgtm.codegen.defines import defined_in
from ecgtm.codegen.parts import PartCode
from ecgtm.reference import toy as reference


def part_code(path, toy):
    return PartCode({}, defined_in(reference), {}, code_bytes=300, state_bytes=48)
