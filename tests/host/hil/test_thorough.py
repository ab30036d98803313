"""The default run: what it reaches, how long it holds the line, and what it says of the tables."""

import json

import pytest

from ecgtm.firmware.protocol import BAUD
from ecgtm.host.link import frames
from ecgtm.host.link.requests import Link
from support.emulator import ecgtm

BITS_PER_BYTE = 10
# What a USB serial adapter may add to each request.
LATENCY_S = 0.004


def test_the_default_run_reaches_everything_within_a_minute_of_the_line(board, monkeypatch):
    request, seconds = Link.request, []

    def timed(self, message, payload=b""):
        reply = request(self, message, payload)
        wire = b"".join(frames.encode(frames.Frame(message, 1, 1, b)) for b in (payload, reply))
        seconds.append(len(wire) * BITS_PER_BYTE / BAUD + LATENCY_S)
        return reply

    monkeypatch.setattr(Link, "request", timed)
    result = ecgtm("hil", "--port", board.port, "--json")
    assert result.exit_code == 0, result.output
    summary = json.loads(result.stdout)
    assert (summary["tables_equal"], summary["notes"]) == (True, [])
    pools, outcomes = summary["exercised"]["pools"], summary["exercised"]["outcomes"]
    assert len(summary["rows"]) == len(pools) >= 3
    for reach in pools.values():
        assert reach["on_and_off"] == reach["rules"] > 0
        assert reach["crossed_in_signals"] <= reach["crossed"] >= 0.99 * reach["bounds"]
    assert {"gate", "mains", "grade", "label"} <= set(outcomes)
    assert all(all(counts.values()) for counts in outcomes.values())
    assert sum(seconds) < 60


def test_a_run_that_reached_little_says_so(board):
    result = ecgtm("hil", "--port", board.port, "--seconds", 1, "--snr", 0)
    assert result.exit_code == 0
    *_, note, verdict = result.stdout.splitlines()
    assert "bounds crossed" in note
    assert "--thorough" in note
    assert verdict.startswith("PASS")
    assert verdict.endswith("not all of the model was reached")


@pytest.mark.parametrize(
    ("said", "exit_code", "text"),
    [
        ({"tables_crc": "1"}, 1, "checksum of the device's tables is not that of the export"),
        ({"tables_crc": "1", "export": "1"}, 0, "only the self-test checked them"),
        ({"trace_words": "1"}, 0, "Inner values were not compared"),
    ],
)
def test_other_tables_fail_unless_another_version_made_them(
    board, monkeypatch, said, exit_code, text
):
    greet = Link._greet
    monkeypatch.setattr(Link, "_greet", lambda self: {**greet(self), **said})
    result = ecgtm("hil", "--port", board.port, "--seconds", 1, "--snr", 0)
    assert result.exit_code == exit_code, result.output
    assert text in result.stdout
