"""The docs build, their links lead somewhere, and their examples work."""

import html
import re
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from selenium.webdriver.common.by import By

from ecgtm.cli import COMMANDS, main
from ecgtm.host import emulator
from ecgtm.model import load_model, save_model
from support import doc_examples, recordings, tmu_machines
from support.browser import chromium, needs_browser
from support.doc_examples import CHECKOUT, PAGES
from support.emulator import isolate, run

TUTORIAL = CHECKOUT / "docs" / "tutorial.md"
SOURCE_PATH = re.compile(
    r"`((?:benchmarks|codegen|docs|ecgtm|firmware|host|scripts|tests|trainer)/[\w./-]*)[` ]"
)
# What the docs of release 0.1.0 showed, and programs may therefore use.
RELEASED_NAMES = """
    ecgtm.denoise ecgtm.load_model ecgtm.Options ecgtm.EcgtmError ecgtm.InputError ecgtm.DeviceError
    ecgtm.recordings.read_recording ecgtm.beats.find_beats ecgtm.model.save_model ecgtm.layout
    ecgtm.alignment ecgtm.host.bench.measure ecgtm.codegen.foreign.export_tmu
    ecgtm.codegen.foreign.Reduction codegen/export.py
    ecgtm_init ecgtm_process ecgtm_status ecgtm_next_beat ecgtm_trace ecgtm_self_test
    ECGTM_PORTABLE ECGTM_TUNED ECGTM_DATA ECGTM_CACHE BOARD_BAUD
"""


def names(page):
    return page.relative_to(CHECKOUT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def command_named(name):
    return main.get_command(click.Context(main), name)


def flags_of(command):
    return {flag for one in command.params for flag in one.opts + one.secondary_opts if "-" in flag}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    yield tmp_path
    if running := emulator.of_project(tmp_path):
        running.stop()


def write_named_files(folder, page):
    """The files that the examples take a reader to have."""
    lead = recordings.noisy_beats(20, 250)
    recordings.write_edf(folder / "holter.edf", lead)
    recordings.write_wfdb(folder, "100", 200 * lead)
    recordings.write_csv(folder / "strap.csv", lead)
    save_model(load_model("low-latency"), folder / "model.pkl")
    if any("their.pkl" in example.code for example in doc_examples.runnable(page)):
        tmu_machines.saved(tmu_machines.trained("classifier"), folder)
        np.save(folder / "rows.npy", tmu_machines.random_bits(100, 21))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    run(sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder, cwd=CHECKOUT)
    return folder


@needs_browser
def test_the_search_is_in_sight_and_finds_a_flag_from_disk(site):
    is_on_top = (
        "const {x, y, width, height} = arguments[0].getBoundingClientRect();"
        "return document.elementFromPoint(x + width / 2, y + height / 2) === arguments[0]"
    )
    with chromium(height=700) as driver:
        driver.implicitly_wait(20)
        for page in ("explanation/thesis.html", "index.html"):
            driver.get((site / page).as_uri())
            box = driver.find_element(By.NAME, "q")
            assert driver.execute_script(is_on_top, box)
        box.send_keys("--from\n")
        results = driver.find_elements(By.CSS_SELECTOR, "#mkdocs-search-results article")
        assert results and all("--from" in result.text for result in results)
        links = [one.find_element(By.TAG_NAME, "a").get_attribute("href") for one in results]
        assert f"{site.as_uri()}/reference/commands.html#ecgtm-report" in links
        driver.find_element(By.ID, "mkdocs-search-query").send_keys(" (<b>zzz")
        assert driver.find_element(By.ID, "mkdocs-search-results").text == "No results found"
        assert [entry for entry in driver.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_the_site_builds_strictly_and_holds_every_flag_and_released_name(site):
    pages = "".join(map(text_of, site.rglob("*.html")))
    shown = html.unescape(re.sub(r"<[^>]*>", "", pages))
    flags = {flag for name in COMMANDS for flag in flags_of(command_named(name))}
    assert [name for name in [*flags, *RELEASED_NAMES.split()] if name not in shown] == []
    assert load_model().hash in text_of(site / "reference" / "c.html")


def test_the_tutorial_ends_with_a_verified_device(folder):
    assert "PASS" in doc_examples.run_page(TUTORIAL)
    noisy, clean = (
        np.loadtxt(name, delimiter=",", skiprows=1)[:, 1]
        for name in ("noisy.csv", "clean/noisy.csv")
    )
    assert np.diff(clean).std() < 0.7 * np.diff(noisy).std()
    assert Path("report.html").is_file()
    assert Path("record.html").is_file()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != TUTORIAL and doc_examples.runnable(page)], ids=names
)
def test_the_examples_run(page, folder):
    write_named_files(folder, page)
    doc_examples.run_page(page)


@pytest.mark.parametrize(
    "example", ["sh\necgtm info missing.edf", "python\nassert False", "c\nint x = y;"]
)
def test_a_broken_example_fails(example, folder):
    (folder / "page.md").write_text(f"```{example}\n```\n")
    with pytest.raises(AssertionError):
        doc_examples.run_page(folder / "page.md")


@pytest.mark.parametrize("page", PAGES, ids=names)
def test_every_command_that_is_shown_has_those_flags(page):
    scripts = [one.code for one in doc_examples.examples(page) if one.language == "sh"]
    scripts += re.findall(r"`(ecgtm [a-z][^`\n]*)`", text_of(page))
    for program, *words in doc_examples.commands("\n".join(scripts)):
        if program == "ecgtm":
            assert words[0] in COMMANDS
            used = {word for word in words if re.fullmatch(r"--?[a-zA-Z][\w-]*", word)}
            assert used <= flags_of(command_named(words[0])) | {"--help"}, words


@pytest.mark.parametrize("page", PAGES, ids=names)
def test_every_file_that_is_named_exists(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text_of(page))
    paths = [page.parent / link for link in links]
    paths += [CHECKOUT / name for name in SOURCE_PATH.findall(text_of(page))]
    assert [path for path in paths if not path.exists()] == []
