"""The report in a real browser."""

import json
import re
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from ecgtm import denoise
from ecgtm.cleaning.lead import Lead
from ecgtm.explain.moment import explain_moment
from ecgtm.model import load_model
from ecgtm.model.beats.features import MISMATCH, PVC_FEATURES, span_ms
from ecgtm.recordings import Channel, Recording
from ecgtm.report import write_report
from ecgtm.stream import Options
from support.browser import Report, chromium, needs_browser, printed_text
from support.random_parts import with_plain_parts, with_pvcs
from support.readable_model import HUM_FROM_S, HUM_TO_S, beats_with_a_spell_of_hum, readable_model
from support.recordings import heartbeats, noisy_beats

pytestmark = needs_browser

PIXELS_PER_MM = 96 / 25.4
MODEL = readable_model()
FS = 250
# Past the first chunk of samples, 262 s, and of boundaries, 364 s.
HUMMING = beats_with_a_spell_of_hum(400, FS) + 0.8
HUMMING[100 * FS : 102 * FS] = np.nan
HUMMING[250 * FS :] += noisy_beats(150, FS) - heartbeats(150, FS)
LEADS = (
    Channel.from_array(HUMMING, FS, "II"),
    Channel.from_array(-500 * heartbeats(400, FS), FS, "V5", "uV"),
)


def make_page(folder, leads, model=MODEL, name="walk.csv", notes=(), **span):
    recording = Recording(Path(name), "text", tuple(leads), write=None, notes=notes)
    write_report(recording, folder / "report.html", model, **span)
    return folder / "report.html"


@pytest.fixture(scope="module")
def driver():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return make_page(tmp_path_factory.mktemp("report"), LEADS)


@pytest.fixture(scope="module")
def pvc_page(tmp_path_factory):
    """The page, and the times of its V beats."""
    counts, peaks, is_pvc = with_pvcs(180, FS)
    lead = Channel.from_array(counts, FS, unit="uV")
    page = make_page(tmp_path_factory.mktemp("pvcs"), [lead], with_plain_parts(MODEL))
    return page, peaks[is_pvc] / FS


def moment_shown(report, model, channel):
    lead = Lead(channel, model.fs)
    return explain_moment(model, Options(), lead, report.moment_s())


def rule_ids(report):
    return [facts.split()[0] for facts in report.texts("#rules .quiet")]


def measured_scale(report):
    """mm/s and mm/mV, from the pixels that the plot takes; and the grid's pitch in mm."""
    box = report.find("#strip .nsewdrag").rect
    layout = report.run("return arguments[0].layout", report.find("#strip"))
    lines = report.run(
        "return [...document.querySelectorAll('#strip .xy .xgrid')]"
        ".map((line) => line.getBoundingClientRect().x)"
    )
    return (
        box["width"] / PIXELS_PER_MM / np.ptp(layout["xaxis"]["range"]),
        box["height"] / PIXELS_PER_MM / np.ptp(layout["yaxis"]["range"]),
        np.median(np.diff(np.unique(lines))) / PIXELS_PER_MM,
    )


def test_it_opens_offline_on_ecg_paper_and_zooms(driver, page):
    report = Report(driver, page)
    assert report.run("return performance.getEntriesByType('resource')") == []
    assert measured_scale(report) == pytest.approx((25, 10, 1), rel=0.01)
    report.click("#zoom-in")
    Select(report.find("#gain")).select_by_visible_text("20 mm/mV")
    report.settle()
    assert measured_scale(report) == pytest.approx((50, 20, 1), rel=0.01)
    assert "a small square is 20 ms by 0.05 mV" in report.find("#scale").text

    start_s, _ = report.span_s()
    report.drag(start_s + 3, start_s + 1)
    assert report.span_s()[0] == pytest.approx(start_s + 2, abs=0.02)
    report.click("#later")
    assert report.span_s()[0] > start_s + 4

    Select(report.find("#speed")).select_by_visible_text("1 mm/s")
    report.settle()
    # However far out, the peaks are drawn at their height.
    drawn = np.array(report.trace("before")[1], dtype=float)
    assert np.nanmax(drawn) - np.nanmin(drawn) == pytest.approx(
        np.nanmax(HUMMING) - np.nanmin(HUMMING), abs=0.01
    )


def test_the_traces_are_the_input_and_what_denoise_gives(driver, page):
    report = Report(driver, page, "#t=262")
    cleaned = denoise(HUMMING, FS, model=MODEL)
    for seconds in (262, 101, 400):
        report.go_to(seconds)
        (times, before), (_, after), (_, removed) = map(
            report.trace, ("before", "after", "removed")
        )
        before, after, removed = np.array([before, after, removed], dtype=float)
        at = np.rint(np.array(times) * FS).astype(int)
        assert at[0] < seconds * FS <= at[-1] + 1
        offset = np.nanmean(HUMMING[at] - before)
        np.testing.assert_allclose(before + offset, HUMMING[at], atol=0.003)
        np.testing.assert_allclose(after + offset, cleaned[at], atol=0.006)
        np.testing.assert_allclose(removed, (HUMMING - cleaned)[at], atol=0.003)
    report.go_to("1:41")
    assert "missing, flat or clipped" in report.find("#moment-state").text


def test_a_click_shows_the_five_clauses_that_counted_most(driver, tmp_path):
    model = load_model().with_parts(())
    report = Report(driver, make_page(tmp_path, LEADS[:1], model), "#t=365")
    open_moments = 0
    for seconds in (362, 363.3, 364.1, 366.7):
        report.click_time(seconds)
        moment = moment_shown(report, model, LEADS[0])
        assert moment.time_s == pytest.approx(seconds, abs=0.04)
        if moment.gains:
            open_moments += 1
            assert rule_ids(report) == [rule.id for rule in moment.gains.clauses[:5]]
            kept = [int(text[:-1]) for text in reversed(report.texts("#kept b"))]
            assert kept == pytest.approx([100 * share for share in moment.kept.values()], abs=0.5)
    assert open_moments
    report.click("#heads .muscle")
    sizes = {rule.id: abs(rule.weights["muscle"]) * rule.rarity for rule in moment.heads.clauses}
    assert [sizes[one] for one in rule_ids(report)] == sorted(sizes.values())[::-1][:5]
    assert len(sizes) > 5


def test_the_summary_and_the_timeline_lead_to_the_noise_and_its_rules(driver, page):
    report = Report(driver, page)
    assert report.texts(".summary h2") == ["This lead has some noise, mostly mains hum."]
    assert "grounding" in report.texts(".advice")[0]
    assert "gate is shut" in report.find("#moment-state").text
    assert rule_ids(report) == ["H8"]

    report.click(".summary .mains button")
    assert HUM_FROM_S < np.mean(report.span_s()) < HUM_TO_S
    assert rule_ids(report) == ["H0", "H1", "H2", "H3", "H4"]
    assert report.texts("#rules li")[0].startswith("More mainsif hum this second")

    report.drag(10, 60, "#timeline")
    assert report.span_s("#timeline") == pytest.approx([10, 60], abs=1)
    report.click("#heads .mains")
    report.click_time(30, "#timeline")
    report.go_to(36 * 0.83 + 0.315)
    assert "a QRS stays whole" in report.texts("#guards li")[0]
    report.find("#moment-title").click()
    report.press(Keys.RIGHT * 6)
    assert (report.texts("#guards li"), rule_ids(report)) == ([], ["G0", "G1", "G6", "G5", "G4"])
    report.click("#whole")
    assert report.span_s("#timeline") == [0, 400]

    report.click("#leads button:nth-of-type(2)")
    assert report.texts(".summary h2") == ["This lead is clean, or nearly so."]
    assert np.ptp(report.trace("before")[1]) == pytest.approx(
        np.ptp(LEADS[1].read()) / 1e3, abs=0.02
    )
    assert "lead=2" in driver.current_url


def test_beats_are_labelled_and_a_v_shows_its_rules_and_where_they_look(driver, tmp_path):
    counts, peaks, is_pvc = with_pvcs(40, FS)
    lead, pvcs_s = Channel.from_array(counts, FS, unit="uV"), peaks[is_pvc] / FS
    report = Report(driver, make_page(tmp_path, [lead], with_plain_parts(MODEL)))
    assert f"72 a minute. {len(pvcs_s)} ventricular" in report.texts(".summary .beats p")[0]
    assert {"Quality", "Heart rate", "V beats"} < set(report.texts("#timeline .annotation"))
    report.click(".summary .beats button")
    assert not report.find("#earlier-pvc").is_enabled()
    report.click("#later-pvc")
    assert np.mean(report.span_s()) == pytest.approx(pvcs_s[1], abs=0.03)
    assert (
        "is V (downward PVC). The votes for a PVC come to +8." in report.texts("#moment-state")[0]
    )
    assert rule_ids(report) == ["V0"]
    bars = report.run("return arguments[0].data[1]", report.find("#beat-plot"))
    qrs_ms = span_ms(PVC_FEATURES[MISMATCH], MODEL.path)
    assert (*bars["base"], bars["base"][0] + bars["x"][0]) == pytest.approx(qrs_ms, abs=4)

    times_s, _ = report.trace("beats")
    nearest = np.abs(peaks / FS - np.c_[times_s]).argmin(axis=1)
    assert times_s == pytest.approx(peaks[nearest] / FS, abs=0.03)
    assert report.texts("#strip .textpoint") == ["V" if one else "N" for one in is_pvc[nearest]]
    report.click_time(pvcs_s[1] + 1.1)
    assert not report.find("#beat-plot").is_displayed()
    report.click("#heads .beats")
    assert "is N (non-PVC)" in report.find("#moment-state").text


def test_the_paper_the_panel_and_a_zoomed_timeline_show_the_same_time(driver, pvc_page):
    report = Report(driver, pvc_page[0])

    def assert_together():
        paper, timeline = report.span_s(), report.span_s("#timeline")
        assert timeline[0] - 0.01 <= paper[0] <= report.moment_s() <= paper[1] <= timeline[1] + 0.01
        assert timeline[1] - timeline[0] == pytest.approx(20, abs=1)

    report.drag(40, 60, "#timeline")
    assert report.moment_s() == pytest.approx(50, abs=1)
    assert_together()
    report.go_to("2:00")
    assert_together()
    report.drag(121, 120)
    assert report.moment_s() == 120
    for _ in range(3):
        start_s, stop_s = report.span_s()
        report.drag(stop_s - 1, start_s + 1)
        assert_together()
    dragged_to_s = report.moment_s()
    assert dragged_to_s > 135
    assert f"t={dragged_to_s:g}" in driver.current_url
    # The drag took the focus from the time box.
    report.press("v")
    assert report.moment_s() == pytest.approx(
        min(pvc_page[1][pvc_page[1] > dragged_to_s]), abs=0.03
    )
    assert_together()


def test_a_click_on_a_v_takes_the_focus_and_shows_that_beat(driver, pvc_page):
    page, pvcs_s = pvc_page
    report = Report(driver, page)
    report.click("#heads .drift")
    report.go_to(pvcs_s[3] + 2)
    report.click_time(pvcs_s[3] + 1.1)
    assert report.find("#rules-title").text.endswith("for drift")
    report.click_time(pvcs_s[3])
    assert rule_ids(report) == ["V0"]
    report.press("V")
    assert report.moment_s() == pytest.approx(pvcs_s[2], abs=0.03)


def test_a_print_from_a_wide_window_fits_a4_at_true_scale(driver, pvc_page):
    page, pvcs_s = pvc_page
    size = driver.get_window_size()
    driver.set_window_size(1920, size["height"])
    try:
        report = Report(driver, page, f"#t={pvcs_s[3] - 6}")
        report.click_time(pvcs_s[3])
        on_screen = report.span_s()
        sheets = printed_text(driver).split("\f")[:-1]
        report.settle()
        assert report.span_s() == on_screen
    finally:
        driver.set_window_size(**size)
    assert re.search(r"0:00 +0:30 +1:00 +1:30 +2:00 +2:30 +3:00", sheets[0])
    ticks = re.search(r"(?m)^( *0:\d\d){2,}$", sheets[1])[0].split()
    # 17 cm at 25 mm/s, around the beat that is explained.
    ends_s = [int(tick[2:]) - pvcs_s[3] for tick in (ticks[0], ticks[-1])]
    assert ends_s == pytest.approx([-2.9, 2.9], abs=0.6)
    assert re.search(r"N +V +N", sheets[1])
    assert "is V (downward PVC)" in sheets[1]


def test_text_from_files_stays_text(driver, tmp_path):
    markup = "</script><img src=x onerror=\"document.title='run'\">{{7*7}}&amp;<!--<script>"
    always = msgspec.structs.replace(MODEL.guards[0], name=markup)
    lead = replace(LEADS[0], name=markup, unit=markup, length=45 * FS)
    name = "<b onclick=x>\udcff.csv"
    page = make_page(tmp_path, [lead], readable_model(guards=(always,)), name, (markup,))
    report = Report(driver, page, f"#t={36 * 0.83 + 0.315}")
    assert driver.title == "<b onclick=x>? - ecgtm report"
    for selector in ("#leads button", ".notice", "#scale", "#guards li"):
        assert markup in report.texts(selector)[0]
    assert report.run("return document.querySelectorAll('img, [onclick]').length") == 0
    assert json.loads(report.find("#content").get_attribute("textContent"))["leads"]


def test_a_page_with_part_of_the_traces_says_where_it_has_none(driver, tmp_path):
    flat = Channel.from_array(np.zeros(400 * FS), FS, "loose", "counts")
    report = Report(driver, make_page(tmp_path, [LEADS[0], flat], from_s=25, to_s=35))
    times, _ = report.trace("after")
    assert (times[0], times[-1], report.span_s()[0]) == (25, 35, 25)
    assert len(rule_ids(report)) == 5
    assert "only from 0:25 to 0:35" in " ".join(report.find(".summary .notice").text.split())
    greyed = report.run("return arguments[0].layout.shapes", report.find("#timeline"))[:-1]
    assert [(one["x0"], round(one["x1"])) for one in greyed] == [(0, 25), (35.004, 400)]
    links = report.run(
        "return [...document.querySelectorAll('[data-time]')].map(a => a.dataset.time)"
    )
    assert links and all(25 <= float(seconds) <= 35 for seconds in links)
    assert "outside the traces" in report.find(".summary .findings").text
    report.click_time(300, "#timeline")
    assert "holds no trace here, only from 0:25 to 0:35" in report.find("#moment-state").text
    report.click("#leads button:nth-of-type(2)")
    report.go_to(30)
    assert report.texts(".summary h2") == ["This lead holds no signal."]


def test_a_time_that_is_not_understood_gets_a_hint(driver, page):
    report = Report(driver, page)
    report.go_to("2 min")
    assert report.find("#time").get_attribute("aria-invalid") == "true"
    assert "1:15.5" in report.find("#time-hint").text
    report.go_to("2:00")
    assert report.texts("#time-hint") == []
