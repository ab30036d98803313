"""A verification as text for a terminal, as JSON and as JUnit XML."""

import html
from dataclasses import asdict
from xml.etree import ElementTree

from ecgtm.host.hil.results import Exercised, RecordResult, Verification

STATED_BY_DEVICE = ("board", "core", "path", "compiler", "flags", "self_test")
SELF_TEST_FAILED = "the device's self-test failed at boot"
TABLES_DIFFER = "the checksum of the device's tables is not that of the export"
TABLES = {True: "checksum equal to the export's", False: "checksum differs", None: "not compared"}


def printable(text: str) -> str:
    """A name from a file, without what would steer a terminal or break XML."""
    return "".join(char if char.isprintable() else " " for char in text)


def gain_text(record: RecordResult) -> str:
    return "-" if record.snr_gain_db is None else f"{record.snr_gain_db:+.1f} dB"


def conclusion(run: Verification) -> str:
    """The verdict and its grounds, in one line."""
    grounds = [
        f"{run.mismatches:,} mismatches in {run.samples:,} samples ({run.values:,} values compared)"
        f" on the {run.target.description}"
    ]
    if run.target.self_test_failed:
        grounds.append(SELF_TEST_FAILED)
    if run.tables_equal is False:
        grounds.append(TABLES_DIFFER)
    if run.unread:
        grounds.append(f"{len(run.unread)} of the files could not be read")
    if not run.failed and run.exercised and run.exercised.gaps:
        grounds.append("not all of the model was reached")
    return f"{run.verdict}: {'; '.join(grounds)}"


def as_text(run: Verification) -> str:
    """What `ecgtm hil` prints."""
    width = max(len(name) for name in ["record", *(record.name for record in run.results)])
    lines = [
        f"Device  {run.target.description} at {run.target.port}",
        f"Model   {run.model_hash} ({', '.join(run.parts)})",
        *[f"Tables  {TABLES[run.tables_equal]}"] * bool(run.denoiser),
        f"Signal  {run.source}",
        "",
        f"{'record':{width}}  {'samples':>9}  {'mismatches':>10}  {'SNR gain':>9}",
    ]
    for record in run.results:
        lines.append(
            f"{record.name:{width}}  {record.samples:9}  {record.mismatches:10}"
            f"  {gain_text(record):>9}"
        )
        if record.first_mismatch:
            lines += [f"  {line}" for line in record.first_mismatch.lines()]
    lines.append("")
    if run.exercised:
        lines += [*_exercised_lines(run.exercised, width), ""]
    if run.target.resends:
        lines.append(f"The link lost or damaged frames: {run.target.resends} were sent again.")
    return "\n".join(map(printable, [*lines, *run.notes, conclusion(run)]))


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


def _exercised_lines(exercised: Exercised, width: int) -> list[str]:
    table = [("exercised (by signals alone)", "on and off", "bounds crossed")]
    table += reach_table(exercised)
    width = max(width, len(table[0][0]))
    lines = [f"{name:{width}}  {rules:>16}  {bounds:>18}" for name, rules, bounds in table]
    return lines + [f"{kind:6} {counts}" for kind, counts in outcome_table(exercised)]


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
    return {
        "name": record.name,
        "samples": record.samples,
        "mismatches": record.mismatches,
        "snr_gain_db": record.snr_gain_db,
        "first_mismatch": record.first_mismatch and asdict(record.first_mismatch),
    }


def as_junit(run: Verification) -> str:
    """A test case per record. A mismatch is a failure, and an unreadable file an error."""
    suite = ElementTree.Element("testsuite")
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in {
        "model_hash": run.model_hash,
        "device": run.target.description,
        "firmware_sha256": run.target.firmware_sha256 or "",
    }.items():
        ElementTree.SubElement(properties, "property", name=name, value=value)
    if "self_test" in run.target.greeting:
        _add_case(suite, "self-test", failure=SELF_TEST_FAILED * run.target.self_test_failed)
    if run.tables_equal is not None:
        _add_case(suite, "tables", failure="" if run.tables_equal else TABLES_DIFFER)
    for record in run.results:
        failure = f"{record.mismatches} mismatches; first, {record.first_mismatch}"
        _add_case(suite, record.name, failure=failure if record.mismatches else "")
    for cause in run.unread:
        _add_case(suite, "input", error=cause)
    return _document(suite)


def fault_as_junit(cause: str) -> str:
    """A run that could not be finished: one error, and no failure."""
    suite = ElementTree.Element("testsuite")
    _add_case(suite, "run", error=cause)
    return _document(suite)


def fault_as_page(cause: str) -> str:
    """What replaces an earlier verification record when a run gives no new one."""
    return (
        '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Verification record: FAIL</title>\n'
        f"<h1>FAIL: nothing was verified</h1>\n<p>{html.escape(printable(cause))}</p>\n"
    )


def _add_case(suite: ElementTree.Element, name: str, **outcomes: str) -> None:
    case = ElementTree.SubElement(suite, "testcase", classname="ecgtm.hil", name=printable(name))
    for kind, message in outcomes.items():
        if message:
            ElementTree.SubElement(case, kind, message=printable(message))


def _document(suite: ElementTree.Element) -> str:
    suite.set("name", "ecgtm hil")
    for total, path in {"tests": "testcase", "failures": "*/failure", "errors": "*/error"}.items():
        suite.set(total, str(len(suite.findall(path))))
    suites = ElementTree.Element("testsuites")
    suites.append(suite)
    ElementTree.indent(suites)
    text = ElementTree.tostring(suites, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
