"""The verification record: one self-contained page for a design file."""

import json
import platform
from datetime import datetime, timezone
from importlib.metadata import version
from pathlib import Path

from ecgtm.errors import DeviceError, EcgtmError
from ecgtm.firmware.protocol import VERSION
from ecgtm.host import bench
from ecgtm.host.hil import plots, summaries
from ecgtm.host.hil.results import Verification
from ecgtm.layout import status_layout
from ecgtm.model import Model
from ecgtm.pages import page_environment
from ecgtm.text import printable

Rows = list[tuple[str, str]]


def verification_record(run: Verification) -> str:
    """The page for a run. A denoiser's cost is measured now, which takes some seconds.

    Raises DeviceError if the run does not tell which firmware and which model it was.
    """
    _refuse_the_unknown(run)
    templates, denoiser = page_environment(Path(__file__).with_name("templates")), run.denoiser
    templates.finalize = lambda value: printable(value) if type(value) is str else value
    return templates.get_template("record.html.j2").render(
        run=run,
        conclusion=summaries.conclusion(run),
        gain_text=summaries.gain_text,
        written=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M:%S UTC"),
        tools=f"ecgtm {version('ecgtm')}, Python {platform.python_version()}, "
        f"numpy {version('numpy')}",
        model_rows=_model_rows(run),
        device_rows=_device_rows(run),
        reach_rows=summaries.reach_table(run.exercised) if run.exercised else [],
        outcome_rows=summaries.outcome_table(run.exercised) if run.exercised else [],
        cost_rows=_cost_rows(denoiser) if denoiser else [],
        status_words=[word.name for word in status_layout(denoiser)] if denoiser else [],
        provenance=denoiser and json.dumps(denoiser.provenance, indent=1, ensure_ascii=False),
        picture=plots.before_and_after(run),
    )


def _refuse_the_unknown(run: Verification) -> None:
    held, doubt = run.target.greeting.get("model"), run.target.image_doubt
    compared = run.denoiser.hash if run.denoiser else run.model_hash
    if not held == run.model_hash == compared:
        raise DeviceError(
            f"no verification record: the device holds model {held or 'unknown'}, "
            f"and {compared} was compared"
        )
    if doubt:
        raise DeviceError(
            f"no verification record: {doubt}; give ecgtm_hil_describe all of the firmware's flash"
        )


def _model_rows(run: Verification) -> Rows:
    rows = [("Model hash", run.model_hash), ("Parts", ", ".join(run.parts))]
    if denoiser := run.denoiser:
        delay = f"{denoiser.delay_samples} samples, {denoiser.delay_samples / denoiser.fs:.2f} s"
        rows += [("Sample rate", f"{denoiser.fs} Hz"), ("Delay", delay)]
    if run.options:
        mains = f"{run.options.mains_hz} Hz" if run.options.mains_hz else "found by the device"
        rows += [("Gate", "on" if run.options.gate else "off"), ("Mains frequency", mains)]
    return rows


def _device_rows(run: Verification) -> Rows:
    target, greeting = run.target, run.target.greeting
    rows = [
        ("Ran on", target.description),
        ("Clock", "" if target.emulated else f"{greeting.get('clock_hz')} Hz"),
        ("Firmware SHA-256", target.firmware_sha256 or ""),
        ("Firmware size", f"{len(target.image):,} bytes, with the serial application"),
        ("Compiler", greeting.get("compiler", "")),
        ("Flags", greeting.get("flags", "")),
        ("Code path", greeting.get("path", "")),
        ("Self-test at boot", greeting.get("self_test", "")),
        ("Tables", summaries.TABLES[run.tables_equal] if run.denoiser else ""),
        ("CRC-32 of the tables", greeting.get("tables_crc", "")),
        ("Link", f"{target.port}, protocol {VERSION}, {target.resends} frames sent again"),
    ]
    return [(label, text) for label, text in rows if text]


def _cost_rows(denoiser: Model) -> Rows:
    try:
        rows = bench.measure(denoiser).rows()
    except EcgtmError as error:
        return [("Not measured", str(error))]
    return [row for row in rows if not row[0].startswith(" ")]  # without the split by stage
