import json
import re

import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.evaluation.findings import Findings, Plot, Section, Table, cell
from ecgtm.evaluation.page import prepare_page, render_page
from ecgtm.evaluation.plots import panels
from support.browser import chromium, needs_browser, printed_text

NAME = '<script>"|\n[a](b)'
SETTING = {"model_hash": "0", "fs": 360, "delay_samples": 0, "split": "test", "patients": [NAME]}
FIGURES = {"r": np.float64("nan"), "mean": np.float64(0.5), "count": np.int64(3)}
TABLE = Table("Gains", ["Patient", "mix"], [[NAME, cell(float("nan"), ".1f")]])
SECTION = Section("Title", NAME, FIGURES, [TABLE], [Plot(NAME, panels(1, 1)[0])])
FINDINGS = Findings(SETTING, {"part": SECTION})


def test_a_file_s_name_stays_text():
    page = render_page(FINDINGS)
    assert "<script" not in page
    assert page.count("&lt;script&gt;&#34;") == 5
    assert FINDINGS.as_markdown().endswith('| \\<script>"\\| \\[a](b) | - |\n')


@needs_browser
def test_every_cell_shows_on_screen_and_on_paper_and_the_terms_are_explained(tmp_path):
    def table(first, rows, columns):
        cells = np.arange(first, first + rows * columns).reshape(rows, -1) / 100
        method = "Zero-phase 0.5 Hz high-pass and notch"
        lines = [[method, *(f"{value:.2f}" for value in row)] for row in cells]
        return Table("Gains", ["Method", *["untouched %"] * columns], lines)

    tables = [table(1000, 6, 15), table(1090, 7, 30), table(1300, 20, 9)]
    page = tmp_path / "page.html"
    findings = Findings(SETTING, {"part": Section("Title", "", {}, tables)})
    page.write_text(render_page(findings), encoding="utf-8")
    with chromium(width=1024) as driver:
        driver.get(page.as_uri())
        for box in driver.find_elements("css selector", "html, .scroll"):
            assert box.get_property("scrollWidth") == box.get_property("clientWidth")
        printed = printed_text(driver)
    assert set(re.findall(r"\d\d\.\d\d", printed)) == {f"{n / 100:.2f}" for n in range(1000, 1480)}
    assert re.search(r"(?s)Terms.*SNR gain.*bw, ma, em.*Se, \+P", printed)


def test_the_json_is_strict():
    assert json.loads(FINDINGS.as_json())["part"] == {"r": None, "mean": 0.5, "count": 3}


@pytest.mark.parametrize(
    ("output", "page"),
    [("a/b.html", "a/b.html"), ("b.json", "b.html"), ("v1.2", "v1.2/evaluation.html")],
)
def test_the_output_is_a_page_or_a_folder(tmp_path, output, page):
    assert prepare_page(tmp_path / output) == tmp_path / page


@pytest.mark.parametrize("content", [b"[1]", b'{"setting": 3}', b'{"name": "x"}', b"\x80\x04"])
def test_no_other_json_beside_the_page_is_given_up(tmp_path, content):
    (tmp_path / "library.json").write_bytes(content)
    with pytest.raises(InputError, match="is no evaluation"):
        prepare_page(tmp_path / "library.html")


def test_an_output_that_cannot_be_written_is_refused_at_once(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="cannot be written"):
        prepare_page(tmp_path / "taken" / "page.html")
