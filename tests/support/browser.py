"""Headless Chromium, and a report in it as a user handles it."""

import base64
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_browser():
    """The browser and its driver on PATH, or None. Nothing is ever downloaded."""
    names = ("chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None), shutil.which("chromedriver")
    return found if all(found) else None


needs_browser = pytest.mark.skipif(not find_browser(), reason="needs chromium and chromedriver")


def printed_text(driver):
    """What a print on A4 paper shows. The browser leaves out text that is clipped."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler-utils")
    printed = driver.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69})
    pdf = base64.b64decode(printed["data"])
    command = ["pdftotext", "-layout", "-", "-"]
    return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout.decode()


@contextmanager
def chromium(width=1300, height=1300):
    browser, driver = find_browser()
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, f"--window-size={width},{height}", *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


class Report:
    """Each action waits for the page to be drawn, and fails on any error in the console."""

    def __init__(self, driver, page, address=""):
        self.driver = driver
        driver.get("about:blank")
        driver.get(page.resolve().as_uri() + address)
        self.settle()

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        """Of the elements that can be seen."""
        return self.run(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter((one) => one.checkVisibility()).map((one) => one.textContent.trim())",
            selector,
        )

    def settle(self):
        self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
        WebDriverWait(self.driver, 60, 0.02).until(
            lambda _: (
                self.texts("#fault") or self.find("body").get_attribute("aria-busy") == "false"
            )
        )
        assert self.texts("#fault") == [], self.texts("#fault")
        log = self.driver.get_log("browser")
        assert [entry for entry in log if entry["level"] == "SEVERE"] == [], log

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def go_to(self, text):
        self.run("arguments[0].select()", self.find("#time"))
        self.find("#time").send_keys(f"{text}\n")
        self.settle()

    def press(self, keys):
        ActionChains(self.driver).send_keys(keys).perform()
        self.settle()

    def moment_s(self):
        """The time that the panel explains. The time box must agree."""
        shown = self.find("#moment-title").text.removeprefix("At ")
        assert self.find("#time").get_property("value") == shown
        minutes, seconds = shown.split(":")
        return 60 * int(minutes) + float(seconds)

    def span_s(self, plot="#strip"):
        return self.run("return arguments[0].layout.xaxis.range", self.find(plot))

    def click_time(self, seconds, plot="#strip"):
        self.pointing_at(seconds, plot).click().perform()
        self.settle()

    def drag(self, from_s, to_s, plot="#strip"):
        pixels = self._offset_px(to_s, plot) - self._offset_px(from_s, plot)
        pressed = self.pointing_at(from_s, plot).click_and_hold()
        pressed.move_by_offset(pixels // 2, 0).move_by_offset(pixels - pixels // 2, 0)
        pressed.release().perform()
        self.settle()

    def pointing_at(self, seconds, plot):
        return ActionChains(self.driver, duration=0).move_to_element_with_offset(
            self.find(f"{plot} .nsewdrag"), self._offset_px(seconds, plot), 0
        )

    def trace(self, name):
        """The times and the values that are drawn."""
        return self.run(
            "const {x, y} = arguments[0].data.find((one) => one.name === arguments[1]);"
            "return [x, y]",
            self.find("#strip"),
            name,
        )

    def _offset_px(self, seconds, plot):
        start, stop = self.span_s(plot)
        width = self.find(f"{plot} .nsewdrag").rect["width"]
        return round(((seconds - start) / (stop - start) - 0.5) * width)
