"""The command, its server, and its page in a real browser."""

import re
import signal
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np
import psutil
import pytest
from selenium.webdriver import Keys

from ecgtm.model import load_model
from ecgtm.model.trigger import Trigger
from ecgtm.monitor import server
from ecgtm.monitor.feed import Feed
from ecgtm.monitor.sources import played_lead
from ecgtm.recordings import Channel, read_recording
from ecgtm.reference import Reference
from ecgtm.stream import Options
from support.browser import chromium, find_browser
from support.c_library import needs
from support.emulator import ecgtm
from support.monitor import Page, monitor, wait_for
from support.recordings import BEAT_S, heartbeats, noisy_beats, write_csv
from support.rhythms import with_episode

FS = 360
NAME = "<img src=x onerror=alert(1)>.csv"
VALUES = noisy_beats(90, FS)
VALUES[50 * FS : 53 * FS] = np.nan


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("monitor") / NAME
    write_csv(path, VALUES, FS)
    return path


@pytest.fixture(scope="module")
def ended(file):
    """A monitor that has played the whole file, and goes on serving it."""
    with monitor(file, "--speed", 1000) as running:
        running.wait_for(lambda feed: feed["hasEnded"])
        yield running


def test_it_listens_on_loopback_alone_and_answers_only_its_own_page(ended):
    sockets = psutil.Process(ended.process.pid).net_connections()
    ((address, port),) = (one.laddr for one in sockets if one.status == psutil.CONN_LISTEN)
    assert address == "127.0.0.1"
    own = f"localhost:{port}"
    for path in ("", "monitor.js", ended.content["feed"] + "0"):
        assert ended.get(path, Host=own, Origin=f"http://{own}").status_code == 200
        for host in (f"other.test:{port}", "localhost.other.test", "localhost:80@other.test"):
            assert ended.get(path, Host=host).status_code == 403
        for origin in ("http://other.test", "null", "http://127.0.0.1:1"):
            assert ended.get(path, Origin=origin).status_code == 403
    assert ended.get("feed/of-an-earlier-run/0").status_code == 404


@pytest.fixture(scope="module")
def driver():
    if not find_browser():
        pytest.skip("needs chromium and chromedriver")
    with chromium() as running:
        yield running


def test_the_page_shows_the_signal_and_scrolls_back_a_minute_to_a_gap(driver, ended):
    page = Page(driver, ended.address)
    assert NAME in page.texts("header")[0]
    assert "Not a medical device, and not an alarm" in page.texts("header")[0]
    assert page.texts("#state") == ["The signal has ended."]
    assert page.span_s()[1] == pytest.approx(90)
    assert page.reading("mismatches") == "0 mismatches"

    page.find("#back").send_keys(Keys.HOME)
    page.settle()
    assert page.span_s()[1] == pytest.approx(30)
    times, before = page.trace("before")
    assert np.ptp(before - VALUES[np.rint(np.multiply(times, FS)).astype(int)]) < 0.002
    assert np.diff(page.trace("beats")[0][:9]) == pytest.approx([BEAT_S] * 8, abs=0.02)
    assert page.reading("heart-rate") == "72 bpm"
    assert int(page.reading("mains").split()[0]) > int(page.reading("muscle").split()[0]) + 10
    assert len(page.texts("#pools h3")) == len(ended.content["pools"])
    assert {*"HGBVQT"} <= {facts[0] for facts in page.texts("#pools li .quiet")}

    page.scroll_back(36)
    page.click_time(52)
    assert re.search(r"0:(51.9|52.[01])", page.texts("#moment-title")[0])
    assert (page.reading("heart-rate"), page.reading("grade")) == ("\N{EN DASH}",) * 2
    times, after = page.trace("after")
    gap = [time for time, value in zip(times, after, strict=True) if value is None]
    assert (gap[0], gap[-1]) == pytest.approx((50, 53), abs=0.01)


@contextmanager
def played_page(driver, lead, model):

    def stream(options):
        return nullcontext(Reference(model, options))

    feed = Feed(played_lead(lead, model, Options(), description="", open_stream=stream, speed=1e6))
    for block in feed.source.blocks():
        feed.add(block)
    with server.listen(0) as listener, server.serving(feed, listener) as address:
        yield Page(driver, address)
        driver.get("about:blank")


def test_the_default_models_episode_is_shown_while_it_lasts(driver):
    model = load_model()
    lead = Channel.from_array(with_episode("tachycardia", 40, 1)[: 68 * FS], FS)
    with played_page(driver, lead, model) as page:
        assert page.reading("episode") == "tachycardia"
        page.scroll_back(35)
        assert page.reading("episode") == "none"


def test_a_parts_episodes_are_shown_for_as_long_as_they_last(driver, monkeypatch):
    def outcomes(self, status):
        is_fast = status["heart_rate_bpm"] > 100
        return {"episode": {"af": is_fast, "tachycardia": is_fast, "none": ~is_fast}}

    monkeypatch.setattr(Trigger, "outcomes", outcomes)
    model = load_model("low-latency").with_parts(["trigger"])
    lead = Channel.from_array(np.r_[heartbeats(15, FS), heartbeats(30, FS // 2)], FS)
    with played_page(driver, lead, model) as page:
        assert page.reading("episode") == "AF, tachycardia"
        page.scroll_back(18)
        assert page.reading("episode") == "none"


@pytest.mark.slow
def test_the_page_runs_pauses_and_withdraws_its_readings_when_the_command_stops(driver, file):
    with monitor(
        file, "--model", "tiny", "--engine", "reference", "--record", "run.edf"
    ) as running:
        page = Page(driver, running.address)
        wait_for(lambda: page.run("return strip.data[0]?.x.length > 100"))
        page.click("#pause")
        paused_at = page.trace("after")[0][-1]
        running.wait_for(lambda feed: feed["chunks"][-1]["first"] > (paused_at + 1.5) * FS)
        assert page.trace("after")[0][-1] == paused_at
        page.click("#pause")
        wait_for(lambda: page.trace("after")[0][-1] > paused_at + 1)
        assert not page.texts("#heart-rate, #grade, #episode")  # which this model does not have
        assert page.reading("mains").endswith("dB")
        code, printed = running.stop()
    wait_for(lambda: "has stopped" in page.find("#state").text)
    assert page.reading("mains") == "\N{EN DASH}"
    driver.get("about:blank")
    driver.get_log("browser")  # the request that failed
    assert code == 0
    seconds = int(printed.split()[0])
    assert read_recording("run.edf").leads[0].length / FS == pytest.approx(seconds, abs=1.5)


@pytest.mark.slow
@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_without_arguments_a_sample_plays_through_an_emulator_that_ends_with_it():
    with monitor() as running:
        feed = running.wait_for(lambda feed: len(feed["chunks"]) > 4)
        children = psutil.Process(running.process.pid).children()
        assert [child.name() for child in children] == ["qemu-system-arm"]
        code, printed = running.stop(signal.SIGHUP)
    assert "played through the emulated STM32F405" in running.said
    assert (feed["compared"] > 0, feed["mismatches"], code) == (True, 0, 0)
    assert printed.endswith("mismatches with the reference: 0\n")
    assert not children[0].is_running()


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("missing.edf", 2, "missing.edf"),
        ("--text", 2, "--text goes with --port"),
        ("--text --port absent --speed 2", 2, "--speed does not apply"),
        ("--text --port absent --fs 50", 2, "100 to 1000 Hz"),
        ("--text --port absent --record a.edf", 3, "no such port"),
        ("--fs 250", 2, "--fs does not apply"),
        ("--counts-per-mv 3", 2, "only to --text"),
        ("--engine native --port absent", 2, "--port goes with"),
        ("--engine native --speed 0", 2, "--speed"),
        ("--engine native --speed nan", 2, "--speed"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(arguments, code, cause):
    result = ecgtm("monitor", "--no-browser", *arguments.split())
    assert (result.exit_code, result.stderr.count("\n")) == (code, 1)
    assert cause in result.stderr
    assert not list(Path().glob("*.edf"))


def test_the_notes_on_a_played_lead_are_printed(tmp_path):
    values = heartbeats(20, FS) + 5
    values[5 * FS : 6 * FS] = 0
    path = write_csv(tmp_path / "lost.csv", values, FS)
    playing = ("--no-browser", "--model", "tiny", "--engine", "reference", "--seconds", 0.1)
    result = ecgtm("monitor", path, *playing)
    assert result.exit_code == 0, result.output
    assert re.search(r"lost\.csv: note: .* taken for lost samples", result.stderr)


def test_a_port_that_is_taken_is_named(ended):
    port = ended.address.rstrip("/").rpartition(":")[2]
    result = ecgtm("monitor", "--no-browser", "--http-port", port)
    assert result.exit_code == 2
    assert f"--http-port {port}: Address already in use" in result.stderr
