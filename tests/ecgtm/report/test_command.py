import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from ecgtm.model import save_model
from ecgtm.recordings import Channel, Recording
from ecgtm.report import write_report
from ecgtm.report.summary import percent
from support.emulator import ecgtm
from support.readable_model import beats_with_a_spell_of_hum, readable_model
from support.recordings import heartbeats, noisy_beats, write_csv, write_wfdb


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(readable_model(), "model.json")
    write_csv(tmp_path / "hum.csv", beats_with_a_spell_of_hum(fs=250))


def report(*arguments):
    return ecgtm("report", "--model", "model.json", *arguments)


def words(page):
    body = re.sub(r"(?s)<(script|style).*?</\1>", "", Path(page).read_text("utf-8"))
    return " ".join(re.sub(r"<[^>]*>", " ", body).split())


def test_the_summary_needs_no_script_and_the_same_input_gives_the_same_page():
    assert report("hum.csv").stdout == "hum.html\n"
    assert report("hum.csv", "-o", "pages").stdout == f"{Path('pages/hum.html')}\n"
    assert Path("hum.html").read_bytes() == Path("pages/hum.html").read_bytes()
    text = words("hum.html")
    assert re.search(r"Mains hum, 50 Hz Noticeable 3\d % of the time", text)
    assert re.search(r"left 6\d % of it untouched", text)
    assert "grounding" in text and "cannot pull" not in text


def test_the_shipped_model_finds_hum_and_says_what_to_do():
    assert ecgtm("report", "hum.csv").exit_code == 0
    assert "grounding" in words("hum.html")


def test_a_gap_and_clipped_peaks_are_reported():
    millivolts = heartbeats(60, 250).clip(max=0.6)
    millivolts[2500:5000] = np.nan
    report(write_csv(Path("gap.csv"), millivolts))
    assert "missing, flat or clipped for 10 s, in 1 place" in words("gap.html")
    assert "60 peaks are clipped" in words("gap.html")


def test_the_pvc_burden_names_its_denominator(shared):
    ecgtm("report", shared / "data/nstdb/119e06", "--channel", "MLII", "--to", "10", "-o", "a.html")
    text = words("a.html").replace(",", "")
    pattern = (
        r"(\d+) found.* (\d+) ventricular \(V\) or (\S+) % of the (\d+) readable.* (\d+) unread"
    )
    found, pvcs, burden, readable, unreadable = map(float, re.search(pattern, text).groups())
    assert readable == found - unreadable < found
    assert burden == round(100 * pvcs / readable, 1)


def test_traces_that_would_swamp_a_browser_are_cut_with_a_note(monkeypatch):
    monkeypatch.setattr("ecgtm.report.writing.MAX_TRACE_SAMPLES", 20 * 360)
    note = "one page holds the traces from 0:10 to 0:30 only"
    assert note in report("hum.csv", "--from", "10").stderr
    assert note in words("hum.html")
    assert "note" not in report("hum.csv", "--from", "10", "--to", "0:25").stderr


@pytest.mark.slow
def test_memory_does_not_grow_with_the_record(tmp_path):
    minute = noisy_beats(60, 360)

    def peak_bytes(hours):
        def read(start, stop):
            return minute.take(np.arange(start, stop) % len(minute))

        lead = Channel("II", "mV", 360, hours * 3600 * 360, read, is_ecg=True)
        tracemalloc.start()
        write_report(Recording(Path("long"), "", (lead,), None), tmp_path / "p", readable_model())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    # An hour as float64 is 10 MB.
    assert peak_bytes(4) - peak_bytes(2) < 8e6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["hum.csv", "-o", "hum.csv"], "would overwrite an input"),
        (["hum.csv", "-o", "model.json"], "would overwrite an input"),
        (["record", "-o", "record.dat"], "would overwrite an input"),
        (["-o", "record.dat", "hum.csv"], "is no .html file"),
        (["hum.csv", "-o", "hum.csv/report.html"], "cannot be written"),
        (["hum.csv", "-o", "old.html", "--from", "1:00"], "outside the recording"),
        (["hum.csv", "-o", "old.html", "--from", "9", "--to", "9"], "later than --from"),
        (["missing.csv", "-o", "old.html"], "no such file"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(arguments, cause):
    write_wfdb(Path(), "record", 200 * heartbeats(5, 250))
    Path("old.html").write_text("<title>old - ecgtm report</title>")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = report(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_share_never_rounds_to_none_or_all():
    shares = (0, 0.001, 0.5, 0.999, 1)
    assert list(map(percent, shares)) == ["0 %", "under 1 %", "50 %", "over 99 %", "100 %"]
