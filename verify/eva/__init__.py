"""Frama-C's Eva on the portable library: no undefined behaviour, by induction over calls."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import msgspec

from ecgtm.model.schema import QUEUES
from verify import tools
from verify.finding import Finding

HERE = Path(__file__).parent
# The functions prove_... of the harness.
PROOFS = (
    "hop",
    "pass",
    "init",
    "process",
    "front_end",
    "process32",
    "readers",
    "limits",
    "self_test",
    "probe",
)
STAND_INS = (
    ("ecgtm_front_end.c", "take(front, input[done + i],", "proven_take(input[done + i],"),
    ("ecgtm_front_end.c", "ecgtm_process(state, samples, samples,", "proven_process(samples,"),
    ("ecgtm_front_end.c", "end_hop(state);", "proven_end_hop();"),
    ("ecgtm.c", "run_hop(state);", "proven_hop();"),
    ("ecgtm_clauses.c", "pass(clauses, bound, 1);", "proven_pass(clauses, list, bound - list);"),
    ("ecgtm_clauses.c", "pass(clauses, bound, 0);", "proven_pass(clauses, list, bound - list);"),
)
OPTIONS = (
    *("-machdep", "gcc_x86_32"),  # the sizes of Arm's and RISC-V's 32-bit cores
    *("-cpp-extra-args=-DECGTM_PORTABLE", "-warn-invalid-pointer", "-eva"),
    *("-eva-min-loop-unroll", "2000", "-eva-ilevel", "48", "-eva-plevel", "4000"),
    *(
        "-eva-split-limit",
        "300",
        "-eva-widening-delay",
        "48",
        "-eva-domains",
        "equality,symbolic-locations",
    ),
    *("-eva-no-show-progress", "-eva-msg-key=-initial-state,-final-states"),
)
# These read one value twice, as in `sum - (sum >> bits)`, which plain intervals cannot follow.
SUBDIVIDED = ("average_in", "faded", "follow", "limit_pulse")
PROVEN = ("Valid", "Considered valid", "Dead", "Unreachable")


class Bound(NamedTuple):
    """A line of bounds.toml, as C. `loops` run over the indices in `member`."""

    name: str
    loops: str
    member: str
    low: int | str
    high: int | str
    step: int | str = 1


class Argument(msgspec.Struct, forbid_unknown_fields=True):
    """It covers alarms of one `kind` in one `function`, on lines that hold the text `where`."""

    function: str
    kind: str
    where: str
    why: str


def check(sources: Mapping[str, str], folder: Path, proofs: Sequence[str] = PROOFS) -> Finding:
    """With all of `PROOFS`, a function that Eva never reaches is a fault too."""
    sources = dict(sources)
    for file, call, stand_in in STAND_INS:
        assert call in sources[file], call
        sources[file] = sources[file].replace(call, stand_in)
    harness = jinja2.Template((HERE / "harness.c.j2").read_text(), trim_blocks=True)
    sources["harness.c"] = harness.render(
        sources=sources, bounds=[*_bounds(sources)], proofs=proofs, QUEUES=QUEUES
    )
    tools.write_sources(sources, folder)
    everything = "".join(sources.values())
    subdivided = ",".join(f"{name}:200" for name in SUBDIVIDED if f" {name}(" in everything)
    log = tools.run(
        *(folder, "frama-c", "harness.c", "-no-unicode", *OPTIONS),
        *("-eva-subdivide-non-linear-function", subdivided),
        *("-then", "-report-csv", "properties.csv", "-metrics", "-metrics-eva-cover"),
    )
    (folder / "log.txt").write_text(log, encoding="utf-8")

    stated = msgspec.toml.decode((HERE / "argued.toml").read_bytes(), type=dict[str, Argument])
    faults, details, argued = [], [], Counter[str]()
    for function, kind, line, text in _alarms(sources, folder):
        covering = (
            name
            for name, one in stated.items()
            if (one.function, one.kind) == (function, kind) and one.where in line
        )
        if name := next(covering, None):
            argued[name] += 1
            details.append(f"argued as {name}: {text}")
        else:
            faults.append(text)
    figures = {
        "alarms without an argument": len(faults),
        "alarms with an argument in argued.toml": argued.total(),
        "statements reached": _found(r"(\d+ statements reached \(out of \d+\))", log),
    }
    if proofs == PROOFS:
        faults += [f"harness.c.j2 never reaches {name}" for name in _unreached(sources, log)]
    return Finding(figures, faults, details)


def _bounds(sources: Mapping[str, str]) -> Iterator[Bound]:
    for file, members in msgspec.toml.decode((HERE / "bounds.toml").read_bytes()).items():
        for name, limits in members.items() if file in sources else ():
            member, *after_indices = f"state.{name}".split("[]")
            loops = ""
            for index, rest in zip("ijk", after_indices, strict=False):
                loops += f"for (int {index} = 0; {index} < COUNT({member}); {index}++) "
                member += f"[{index}]{rest}"
            yield Bound(name, loops, member, *limits)


def _alarms(sources: Mapping[str, str], folder: Path) -> Iterator[tuple[str, str, str, str]]:
    """Each one's function, kind and line of C, and all of it as a sentence."""
    with (folder / "properties.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            if row["status"] not in PROVEN:
                name, function, kind = row["file"], row["function"], row["property kind"]
                line = sources[name].split("\n")[int(row["line"]) - 1] if name in sources else ""
                what = line.rpartition("/*")[2][:-2] if name == "harness.c" else row["property"]
                yield function, kind, line, f"{name}:{row['line']} in {function}: {kind}: {what}"


def _unreached(sources: Mapping[str, str], log: str) -> list[str]:
    """Of the functions that other files can call. Eva's own count covers the rest."""
    listed = log.partition("Unreached functions")[2].partition("[metrics]")[0]
    public = re.findall(
        r"^(?!static|KERNEL)\w[\w *]*?(ecgtm_\w+)\(", "".join(sources.values()), re.M
    )
    return sorted({name for name in public if f" {name};" in listed})


def _found(pattern: str, log: str) -> str:
    found = re.search(pattern, log)
    return found[1] if found else "not stated"
