"""Puts the template, its style, its scripts, plotly.js and the data into one page."""

import base64
import hashlib
import zlib
from collections.abc import Iterator, Sequence
from importlib import metadata, resources
from pathlib import Path
from typing import Any, NamedTuple

from ecgtm.arrhythmia.holter import Holter
from ecgtm.explain.times import clock, duration
from ecgtm.model import Model
from ecgtm.model.quality.features import QUALITIES
from ecgtm.pages import page_environment
from ecgtm.recordings import Channel, Recording
from ecgtm.report.decisions import model_for_page
from ecgtm.report.episode_view import EpisodeKind
from ecgtm.report.seconds import UNKNOWN
from ecgtm.report.store import Store
from ecgtm.report.summary import NOTICEABLE_DB, Summary
from ecgtm.stream import NOISE_KINDS, Options

PAGE_FOLDER = Path(__file__).with_name("page")
# They share one scope, in this order.
SCRIPTS = ("store", "common", "timeline", "traces", "strip", "decision", "beats", "moment", "main")


class LeadReport(NamedTuple):
    """`content` goes to the scripts as JSON."""

    channel: Channel
    holter: Holter | None  # if the model has beats
    kinds: list[EpisodeKind]
    summary: Summary
    content: dict[str, Any]


def render_page(
    recording: Recording,
    model: Model,
    options: Options,
    leads: Sequence[LeadReport],
    store: Store,
    notes: Sequence[str],
) -> Iterator[str]:
    """The page in pieces, so that it is never in memory as a whole."""
    environment = page_environment(PAGE_FOLDER)
    environment.filters |= {"clock": clock, "duration": duration}
    script = "\n".join((PAGE_FOLDER / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    plotly = plotly_script()
    digests = (hashlib.sha256(text.encode()).digest() for text in (script, plotly))
    return environment.get_template("report.html.j2").generate(
        recording=recording,
        model=model,
        options=options,
        leads=leads,
        notes=notes,
        version=metadata.version("ecgtm"),
        noticeable_db=NOTICEABLE_DB,
        content={
            "model": model_for_page(model),
            "leads": [lead.content for lead in leads],
            "noiseKinds": NOISE_KINDS,
            "qualities": QUALITIES,
            "unknown": UNKNOWN,
            "noticeableDb": NOTICEABLE_DB,
        },
        script=script,
        script_hashes=[_base64(digest) for digest in digests],
        plotly=_base64(zlib.compress(plotly.encode(), 4)),
        chunks=store,
    )


def plotly_script() -> str:
    return resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
