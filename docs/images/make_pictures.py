"""Makes the docs' pictures from the shipped model: `make pictures`. Needs Chromium.

Arguments name the pictures to make; the default is all.
The ECG is the excerpt of MIT-BIH record 208 that sleepecg ships; the noise is generated.
"""

import base64
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from sleepecg.utils import get_toy_ecg

from ecgtm.host import emulator
from ecgtm.model import load_model
from ecgtm.recordings import read_recording
from ecgtm.report import write_report
from ecgtm.signals.datasets import without_drift
from ecgtm.signals.generated import noise_bank

FOLDER = Path(__file__).resolve().parent
sys.path.append(str(FOLDER.parents[1] / "tests"))
from support.browser import Report, chromium  # noqa: E402
from support.doc_examples import run_page  # noqa: E402
from support.monitor import Page, monitor, wait_for  # noqa: E402

SECONDS = 150
# The noise, when it comes and goes in seconds, and its RMS in mV.
SPELLS = (
    ("bw", 20, 100, 0.5),
    ("hum", 60, 125, 0.16),
    ("ma", 70, 110, 0.08),
)
FADE_S = 5
MOMENT_S = 81.2
MONITOR_MOMENT_S = 84.9
TUTORIAL_SPAN_S = (15, 23)
COLOURS = 256


def noisy_excerpt() -> np.ndarray:
    """Rows of seconds and millivolts."""
    excerpt, fs = get_toy_ecg()
    time_s = np.arange(SECONDS * fs) / fs
    millivolts = without_drift(excerpt, fs)[: len(time_s)]
    noises = {name: channels[0][: len(time_s)] for name, channels in noise_bank().items()}
    noises["hum"] = np.sin(2 * np.pi * 50 * time_s)
    for name, start_s, stop_s, rms_mv in SPELLS:
        fade = np.clip(np.minimum(time_s - start_s, stop_s - time_s) / FADE_S, 0, 1)
        millivolts += fade * rms_mv * noises[name] / noises[name].std()
    return np.column_stack([time_s, millivolts])


def report_picture() -> Image.Image:
    recording, page = Path("example.csv"), Path("example.html")
    np.savetxt(recording, noisy_excerpt(), "%.6f", ",", header="time_s,MLII [mV]", comments="")
    write_report(read_recording(recording), page, load_model())
    with chromium(1300, 1900) as driver:
        report = Report(driver, page, f"#t={MOMENT_S}")
        picture = Image.open(io.BytesIO(driver.get_screenshot_as_png()))
        return picture.crop((0, 0, picture.width, round(report.find("footer").rect["y"])))


def monitor_picture() -> Image.Image:
    np.savetxt("patch.csv", noisy_excerpt(), "%.6f", ",", header="time_s,MLII [mV]", comments="")
    with monitor("patch.csv", "--speed", 2) as running, chromium(1300, 1200) as driver:
        moment = round(MONITOR_MOMENT_S * running.content["traces"]["rateHz"])
        wait_for(lambda: running.feed(moment)["chunks"], seconds=600)
        page = Page(driver, running.address)
        page.scroll_back(0)
        page.scroll_back(page.span_s()[1] - MONITOR_MOMENT_S)
        picture = Image.open(io.BytesIO(driver.get_screenshot_as_png()))
        box = page.find("main").rect
        return picture.crop((0, 0, picture.width, round(box["y"] + box["height"]) + 14))


def cleaned_picture() -> Image.Image:
    """Of the files that the tutorial has written."""
    noisy, clean = (read_recording(name).leads[0] for name in ("noisy.csv", "clean/noisy.csv"))
    shown = slice(*(round(seconds * noisy.fs) for seconds in TUTORIAL_SPAN_S))
    time_s = np.arange(noisy.length)[shown] / noisy.fs
    traces = {
        "noisy.csv": (noisy.read(), "#59636e"),
        "clean/noisy.csv": (clean.read(), "#0b5cad"),
        "What was removed": (noisy.read() - clean.read(), "#b26a00"),
    }
    figure = Figure(figsize=(11, 5.6), dpi=110, layout="constrained")
    rows = figure.subplots(len(traces), sharex=True, sharey=True)
    for axes, (title, (millivolts, colour)) in zip(rows, traces.items(), strict=True):
        axes.plot(time_s, millivolts[shown] - np.median(millivolts[shown]), colour, linewidth=0.7)
        axes.set_title(title, loc="left", fontsize=11)
        axes.set(ylabel="mV", xlim=TUTORIAL_SPAN_S)
        axes.grid(color="#e8e8e8")
        axes.spines[["top", "right"]].set_visible(False)
    rows[-1].set_xlabel("seconds")
    figure.savefig("cleaned.png")
    return Image.open("cleaned.png")


def device_picture() -> Image.Image:
    """The plot in the verification record that the tutorial has written."""
    page = Path("record.html").read_text(encoding="utf-8")
    encoded = re.findall(r"data:image/png;base64,([^\"]+)", page)[0]
    return Image.open(io.BytesIO(base64.b64decode(encoded)))


PICTURES = {
    "cleaned": cleaned_picture,
    "device": device_picture,
    "report": report_picture,
    "monitor": monitor_picture,
}
OF_TUTORIAL = {"cleaned", "device"}
wanted = sys.argv[1:] or list(PICTURES)

with tempfile.TemporaryDirectory() as scratch:
    os.chdir(scratch)
    try:
        if OF_TUTORIAL.intersection(wanted):
            run_page(FOLDER.parent / "tutorial.md")
    finally:
        if running := emulator.of_project(Path.cwd()):
            running.stop()
    for name in wanted:
        small = PICTURES[name]().convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
        small.save(FOLDER / f"{name}.png", optimize=True)
    os.chdir(FOLDER)
