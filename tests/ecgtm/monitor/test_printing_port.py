"""A port that prints a number a line: a pseudo-terminal that a thread writes to in real time."""

import os
import threading
import time
import tty
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest

from ecgtm.errors import DeviceError
from ecgtm.model import load_model
from ecgtm.monitor import sources
from ecgtm.stream import Options
from support.recordings import heartbeats

FS = 200
MODEL = load_model("low-latency")
COUNTS = np.rint(512 + 225 * heartbeats(30, FS)).astype(int)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(sources, "BOOT_S", 0.5)
    monkeypatch.setattr(sources, "MEASURING_S", 1.0)


@contextmanager
def printing(line_at):
    """Writes `line_at(n)` FS times a second."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    done, start = threading.Event(), time.monotonic()

    def write():
        sent = 0
        while not done.wait(0.01):
            due = int((time.monotonic() - start) * FS)
            with suppress(BlockingIOError):
                os.write(master, b"".join(map(line_at, range(sent, due))))
            sent = due

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


def source_at(port, fs=None, counts_per_mv=225):
    return sources.printing_port(
        MODEL, Options(), port=port, baud=9600, fs=fs, counts_per_mv=counts_per_mv
    )


def first_seconds(source, seconds):
    blocks = []
    with closing(source.blocks()) as stream:
        while sum(len(block.raw) for block in blocks) < seconds * FS:
            blocks.append(next(stream))
    return blocks, np.concatenate([block.raw for block in blocks])


def test_the_rate_is_measured_and_the_numbers_are_cleaned():
    with printing(lambda n: b"%d\r\n" % COUNTS[n % len(COUNTS)]) as port:
        source = source_at(port)
        blocks, raw = first_seconds(source, 2)
    assert source.model.fs == pytest.approx(FS, rel=0.1)
    assert np.rint(225 * raw).astype(int).tobytes() in COUNTS.tobytes()
    assert np.isfinite(blocks[-1].cleaned).all()


def test_any_line_that_is_no_number_is_one_lost_sample():
    odd = [b"!\r\n", b"nan\n", b"1e99\n", b"\xff\xfe\n", b"5,6\n", b"7" * 99 + b"\n"]
    lines = [b"1.5\n", b" -2e-1 \r", b"3\r\n\r\n", *odd]
    with printing(lambda n: lines[n % len(lines)]) as port:
        _, raw = first_seconds(source_at(port, FS, counts_per_mv=1), 0.5)
    start = list(raw).index(1.5)
    np.testing.assert_equal(raw[start : start + 10], [1.5, -0.2, 3, *[np.nan] * 6, 1.5])


def test_silence_and_leads_that_are_off_are_gaps_with_their_cause():
    line = [b"512\n"]
    with printing(lambda _: line[0]) as port, closing(source_at(port, FS).blocks()) as blocks:
        assert not next(blocks).fault
        for line[0], cause in ((b"!\n", "prints '!'"), (b"", "is silent")):
            block = next(
                one for one, _ in zip(blocks, range(40), strict=False) if cause in one.fault
            )
            assert np.isnan(block.raw).all()
        assert len(block.raw) >= sources.SILENCE_S * FS


def test_a_wrong_rate_is_pointed_out_and_garbage_is_refused(caplog):
    with printing(lambda _: b"512\n") as port:
        assert source_at(port, 500).model.fs == 500
    assert "--fs is 500, but" in caplog.text
    with printing(lambda _: b"\xf8\x80") as port, pytest.raises(DeviceError, match="--baud"):
        source_at(port)
