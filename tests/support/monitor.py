"""`ecgtm monitor` in a process of its own, and its feed as the page reads it."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import requests

from support.browser import Report


def wait_for(find, seconds=180):
    """The first true value that `find` gives."""
    give_up_at = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < give_up_at, "it did not happen in time"
        time.sleep(0.1)
    return found


def trace(chunks, name):
    return np.array([value for chunk in chunks for value in chunk[name]], dtype=float)


class Monitor:
    def __init__(self, process):
        self.process, self.said = process, ""
        for line in process.stderr:
            self.said += line
            if address := re.search(r"http://\S+", line):
                break
        assert address, self.said
        self.address = address[0]
        self.session = requests.Session()
        self.session.trust_env = False  # no proxy
        self.session.headers["Connection"] = "close"  # the server may just be closing an idle one
        self.content = json.loads(re.search(r'application/json">(.*?)</', self.get().text)[1])

    def get(self, path="", **headers):
        return self.session.get(self.address + path.lstrip("/"), headers=headers, timeout=60)

    def feed(self, since=0):
        return self.get(self.content["feed"] + str(since)).json()

    def wait_for(self, condition):
        """The first answer of the feed that meets the condition."""
        return wait_for(lambda: condition(answer := self.feed()) and answer)

    def stop(self, how=signal.SIGINT):
        """Gives the exit code and stdout."""
        self.process.send_signal(how)
        printed, said = self.process.communicate(timeout=60)
        self.said += said
        return self.process.returncode, printed


@contextmanager
def monitor(*arguments):
    command = [sys.executable, "-m", "ecgtm", "monitor", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            yield Monitor(process)
        finally:
            process.terminate()


class Page(Report):
    def __init__(self, driver, address):
        self.driver = driver
        driver.get(address)
        self.settle()

    def reading(self, name):
        return self.texts(f"#{name} b")[0]

    def scroll_back(self, seconds):
        self.run("back.value = -arguments[0]; back.dispatchEvent(new Event('input'))", seconds)
        self.settle()
