"""`ecgtm hil` through a relay that injects faults: a right result, or exit 3 and its cause."""

import json
import os
import random
import time
from xml.etree import ElementTree

import pytest

from ecgtm.firmware.protocol import Message
from ecgtm.host.link import frames
from ecgtm.host.link import requests as link
from support.emulator import ecgtm, press_reset
from support.emulator_relay import Fault, Relay, UnpluggedError, drop, flip, repeat

DIRECTIONS = ("to_device", "to_host")
MID_RUN = 1500  # bytes: past the greeting, and before the last sample


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(link, "GIVE_UP_S", 1.5)


def hil(port, *options):
    return ecgtm("hil", "--port", port, "--seconds", 2, "--snr", 0, "--json", *options)


def assert_passed(result):
    assert result.exit_code == 0, result.output
    summary = json.loads(result.stdout)
    assert (summary["samples"], summary["mismatches"], summary["passed"]) == (720, 0, True)
    return summary


def assert_fault(result, cause):
    assert result.exit_code == 3, result.output
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    assert cause in line
    assert "mismatch" not in line


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(
    "change", [flip, *(pytest.param(each, marks=pytest.mark.slow) for each in (drop, repeat))]
)
def test_damaged_bytes_are_made_good(board, direction, change):
    fault = Fault(change, first=20, period=1999 if direction == "to_host" else 701)
    with Relay(board, **{direction: fault}) as relay:
        summary = assert_passed(hil(relay.port))
    assert fault.injected >= 2
    assert summary["device"]["resends"] > 0


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("copies", [0, 2])
@pytest.mark.slow
def test_a_whole_frame_that_is_lost_or_doubled_is_carried_out_once(board, direction, copies):
    parser, struck = frames.Parser(), []

    def strike(chunk):
        whole = [frame for frame in parser.feed(chunk) if frame]
        times = [copies if frame.sequence == 5 and not struck else 1 for frame in whole]
        struck.extend(n for n in times if n != 1)
        return b"".join(frames.encode(frame) * n for frame, n in zip(whole, times, strict=True))

    with Relay(board, **{direction: strike}) as relay:
        assert_passed(hil(relay.port))
    assert struck


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_old_frames_that_come_again_late_are_ignored(board, direction):
    parser, history = frames.Parser(), []

    def replay(chunk):
        wire = b""
        for frame in filter(None, parser.feed(chunk)):
            history.append(frames.encode(frame))
            wire += b"".join(history) if len(history) == 6 else history[-1]
        return wire

    with Relay(board, **{direction: replay}) as relay:
        assert_passed(hil(relay.port))
    assert len(history) > 6


def test_copies_of_requests_do_not_pile_up_before_a_slow_device(board, monkeypatch):
    monkeypatch.setattr(link, "RESEND_S", 0.02)
    parser = frames.Parser()

    def slowly(chunk):
        time.sleep(0.15 * sum(frame.message != Message.HELLO for frame in parser.feed(chunk)))
        return chunk

    with (
        Relay(board, to_device=slowly, baud=921600) as relay,
        link.Link(relay.port, baud=921600) as slow,
    ):
        for _ in range(10):
            assert len(slow.request(Message.READ_IMAGE, b"\0\0\0\0\4\0")) == 4
    assert 0 < slow.resends < 20


def test_boot_noise_before_the_greeting_is_skipped(board):
    noise = b"Boot ROM 1.0\r\n" + random.Random(1).randbytes(2000)
    before = {name: Fault(lambda byte: noise + byte, first=0) for name in DIRECTIONS}
    with Relay(board, **before) as relay:
        assert_passed(hil(relay.port))


def resetting(board):
    def reset(byte):
        press_reset(board)
        return byte

    return reset


def test_a_board_that_resets_when_the_port_opens_is_waited_for(board):
    reset, booting = Fault(resetting(board), first=0), [2]

    def deaf_while_booting(chunk):
        booting[0] -= 1
        return reset(chunk) * (booting[0] < 0)

    with Relay(board, to_device=deaf_while_booting) as relay:
        assert_passed(hil(relay.port))


def test_a_reset_that_comes_just_after_the_greeting_is_survived(board):
    reset = Fault(resetting(board), first=0)

    def reset_before_start(chunk):
        is_start = any(frame.message == Message.START for frame in frames.Parser().feed(chunk))
        return reset(chunk) if is_start else chunk

    with Relay(board, to_device=reset_before_start) as relay:
        assert_passed(hil(relay.port))
    assert reset.injected


def test_a_reset_in_mid_run_is_named_and_is_no_failure_in_junit(board, tmp_path):
    with Relay(board, to_device=Fault(resetting(board), MID_RUN)) as relay:
        assert_fault(hil(relay.port, "--junit", "hil.xml"), "reset in mid-run")
    suite = ElementTree.parse(tmp_path / "hil.xml").find("testsuite")
    assert (suite.get("errors"), suite.get("failures")) == ("1", "0")


def test_a_device_that_goes_silent_is_named(board, impatient):
    with Relay(board, to_host=Fault(drop, MID_RUN, period=1)) as relay:
        assert_fault(hil(relay.port), "went silent")


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_cable_that_damages_every_frame_is_named(board, impatient, direction):
    with Relay(board, **{direction: Fault(flip, MID_RUN, period=50)}) as relay:
        assert_fault(hil(relay.port), "damages every frame")


def test_an_unplugged_port_is_named(board):
    def unplug(_):
        raise UnpluggedError

    with Relay(board, to_host=Fault(unplug, MID_RUN)) as relay:
        assert_fault(hil(relay.port), "unplugged")


def test_a_wrong_baud_rate_gets_the_right_one(board, impatient, monkeypatch):
    monkeypatch.setattr(link, "PROBE_S", 1.0)  # for a busy machine
    with Relay(board, baud=9600) as relay:
        assert_fault(hil(relay.port), "pass --baud 9600")
        monkeypatch.setattr(link, "GIVE_UP_S", 5.0)
        assert_passed(hil(relay.port, "--baud", 9600))


def test_a_busy_port_gets_advice(board):
    with Relay(board) as relay, link.Link(relay.port):
        assert_fault(hil(relay.port), "close the serial monitor")


def test_a_busy_emulator_gets_advice(board, impatient):
    with link.Link(board.port):
        assert_fault(hil(board.port), "no other program connected")


def test_a_missing_permission_gets_advice(tmp_path, monkeypatch):
    port = tmp_path / "ttyACM0"
    port.touch(mode=0)
    if os.geteuid() == 0:  # root is never refused
        real_open = os.open

        def refusing(path, *arguments, **options):
            if path == str(port):
                raise PermissionError(13, "Permission denied")
            return real_open(path, *arguments, **options)

        monkeypatch.setattr(os, "open", refusing)
    assert_fault(hil(port), "sudo usermod -aG")


def test_ports_that_are_none_get_advice(tmp_path):
    assert_fault(hil(tmp_path / "ttyACM9"), "plug the board in")
    (tmp_path / "notes.txt").write_text("kept")
    assert_fault(hil(tmp_path / "notes.txt"), "cannot be opened as a serial port")
    assert (tmp_path / "notes.txt").read_text() == "kept"


def test_a_loopback_plug_is_never_taken_for_a_device(impatient):
    assert_fault(hil("loop://"), "only echoes")
