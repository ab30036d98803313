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


def verification_record(run: Verification) -> str:
    """The page for a run. A denoiser's cost is measured now, which takes some seconds.

    Raises DeviceError if the run does not tell which firmware and which model it was.
    """
    _refuse_the_unknown(run)
    templates, denoiser = page_environment(Path(__file__).with_name("templates")), run.denoiser
    templates.finalize = lambda value: printable(value) if type(value) is str else value
    return templates.get_template("record.html.j2").render(
        run=run,
        summaries=summaries,
        written=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M:%S UTC"),
        version=version,
        python_version=platform.python_version(),
        protocol_version=VERSION,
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


def _cost_rows(denoiser: Model) -> list[tuple[str, str]]:
    try:
        rows = bench.measure(denoiser).rows()
    except EcgtmError as error:
        return [("Not measured", str(error))]
    return [row for row in rows if not row[0].startswith(" ")]  # without the split by stage
