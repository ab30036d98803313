"""A verification as text for a terminal, as JSON and as JUnit XML."""

import html
from dataclasses import asdict
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

from ecgtm.host.hil.results import Exercised, RecordResult, Verification
from ecgtm.text import aligned_table, printable

STATED_BY_DEVICE = ("board", "core", "path", "compiler", "flags", "self_test")
SELF_TEST_FAILED = "the device's self-test failed at boot"
TABLES_DIFFER = "the checksum of the device's tables is not that of the export"
TABLES = {True: "checksum equal to the export's", False: "checksum differs", None: "not compared"}


def gain_text(record: RecordResult) -> str:
    return "-" if record.snr_gain_db is None else f"{record.snr_gain_db:+.1f} dB"


def conclusion(run: Verification) -> str:
    """The verdict and its grounds, in one line."""
    counts = f"{run.mismatches:,} mismatches in {run.samples:,} samples"
    grounds = {
        f"{counts} ({run.values:,} values compared) on the {run.target.description}": True,
        SELF_TEST_FAILED: run.target.self_test_failed,
        TABLES_DIFFER: run.tables_equal is False,
        f"{len(run.unread)} of the files could not be read": run.unread,
        "not all of the model was reached": not run.failed and run.exercised and run.exercised.gaps,
    }
    return f"{run.verdict}: {'; '.join(ground for ground, holds in grounds.items() if holds)}"


def as_text(run: Verification) -> str:
    """What `ecgtm hil` prints."""
    facts = [
        ("Device", f"{run.target.description} at {run.target.port}"),
        ("Model", f"{run.model_hash} ({', '.join(run.parts)})"),
        *[("Tables", TABLES[run.tables_equal])] * bool(run.denoiser),
        ("Signal", run.source),
    ]
    rows = [(one.name, one.samples, one.mismatches, gain_text(one)) for one in run.results]
    table = aligned_table([("record", "samples", "mismatches", "SNR gain"), *rows], "<>>>")
    heading, *results = table.split("\n")
    lines = [aligned_table(facts, "<<"), "", heading]
    for line, record in zip(results, run.results, strict=True):
        details = record.first_mismatch.lines() if record.first_mismatch else []
        lines += [line, *(f"  {printable(detail)}" for detail in details)]
    lines.append("")
    if run.exercised:
        headings = ("exercised (by signals alone)", "on and off", "bounds crossed")
        reached = aligned_table([headings, *reach_table(run.exercised)], "<>>")
        lines += [reached, aligned_table(outcome_table(run.exercised), "<<"), ""]
    if run.target.resends:
        lines.append(f"The link lost or damaged frames: {run.target.resends} were sent again.")
    return "\n".join([*lines, *map(printable, [*run.notes, conclusion(run)])])


def reach_table(exercised: Exercised) -> list[tuple[str, str, str]]:
    """For each pool: its name, its rules seen on and off, and its bounds crossed."""
    return [
        (
            name,
            f"{reach.on_and_off} of {reach.rules} ({reach.on_and_off_in_signals})",
            f"{reach.crossed} of {reach.bounds} ({reach.crossed_in_signals})",
        )
        for name, reach in exercised.pools.items()
    ]


def outcome_table(exercised: Exercised) -> list[tuple[str, str]]:
    """For each kind of decision, how often each answer was given."""
    return [
        (kind, ", ".join(f"{answer} {hops:,}" for answer, hops in counts.items()))
        for kind, counts in exercised.outcomes.items()
    ]


def as_json(run: Verification) -> dict[str, object]:
    """What `ecgtm hil --json` prints; docs/reference/json.md lists the keys."""
    target = run.target
    return {
        "passed": run.verdict == "PASS",
        "samples": run.samples,
        "values": run.values,
        "mismatches": run.mismatches,
        "model_hash": run.model_hash,
        "parts": list(run.parts),
        "source": run.source,
        "device": {
            "port": target.port,
            "emulated": target.emulated,
            **{key: target.greeting.get(key) for key in STATED_BY_DEVICE},
            "firmware_sha256": target.firmware_sha256,
            "resends": target.resends,
        },
        "records": [_record_as_json(record) for record in run.records],
        "rows": [_record_as_json(record) for record in run.rows],
        "tables_equal": run.tables_equal,
        "exercised": run.exercised and asdict(run.exercised) | {"gaps": run.exercised.gaps},
        "unread": list(run.unread),
        "notes": run.notes,
    }


def _record_as_json(record: RecordResult) -> dict[str, object]:
    return {key: value for key, value in asdict(record).items() if key not in ("values", "excerpt")}


def as_junit(run: Verification) -> str:
    """A test case per record. A mismatch is a failure, and an unreadable file an error."""
    target, cases = run.target, []
    if "self_test" in target.greeting:
        cases.append(("self-test", "failure", SELF_TEST_FAILED * target.self_test_failed))
    if run.tables_equal is not None:
        cases.append(("tables", "failure", "" if run.tables_equal else TABLES_DIFFER))
    for record in run.results:
        failure = f"{record.mismatches} mismatches; first, {record.first_mismatch}"
        cases.append((record.name, "failure", failure if record.mismatches else ""))
    cases += [("input", "error", cause) for cause in run.unread]
    facts = {"device": target.description, "firmware_sha256": target.firmware_sha256 or ""}
    return _junit(cases, model_hash=run.model_hash, **facts)


def fault_as_junit(cause: str) -> str:
    """A run that could not be finished: one error, and no failure."""
    return _junit([("run", "error", cause)])


def fault_as_page(cause: str) -> str:
    """What replaces an earlier verification record when a run gives no new one."""
    return (
        '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Verification record: FAIL</title>\n'
        f"<h1>FAIL: nothing was verified</h1>\n<p>{html.escape(printable(cause))}</p>\n"
    )


def _junit(cases: list[tuple[str, str, str]], **properties: str) -> str:
    """Each case is its name, "failure" or "error", and a message, which is empty for a pass."""
    suites = ElementTree.Element("testsuites")
    suite = SubElement(suites, "testsuite", name="ecgtm hil")
    if properties:
        listed = SubElement(suite, "properties")
        for name, value in properties.items():
            SubElement(listed, "property", name=name, value=value)
    for name, kind, message in cases:
        case = SubElement(suite, "testcase", classname="ecgtm.hil", name=printable(name))
        if message:
            SubElement(case, kind, message=printable(message))
    for total, path in {"tests": "testcase", "failures": "*/failure", "errors": "*/error"}.items():
        suite.set(total, str(len(suite.findall(path))))
    ElementTree.indent(suites)
    text = ElementTree.tostring(suites, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
