"""The firmware's frame parser, link and application, built for the host under ASan and UBSan."""

import random
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ecgtm.codegen.library import export_library
from ecgtm.firmware.headers import write_headers
from ecgtm.firmware.hil import hil_sources
from ecgtm.firmware.project import write_project
from ecgtm.firmware.protocol import MAX_PAYLOAD_BYTES, REPLY_FLAG, Message, Refusal, Trace
from ecgtm.host.link.frames import SEQUENCES, Frame, Parser, encode
from ecgtm.layout import status_layout
from ecgtm.model import load_model
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.reference.wide import WideReference
from ecgtm.stream import Options
from support.emulator import run

FLAGS = '-DNAME="a\\b" ??/ é'
SESSION = 0x00C0FFEE
HELLO = Frame(Message.HELLO, SESSION, 0)
START = Frame(Message.START, SESSION, 1, b"\1\0")
DAMAGED = Frame(Message.DAMAGED | REPLY_FLAG, 0, 0)
WATCH = Frame(Message.WATCH, SESSION, 1, b"\1\0")
GCC = (
    *("gcc", "-std=c99", "-O1", "-Wall", "-Wextra", "-Werror"),
    *("-fsanitize=address,undefined,bounds-strict", "-fno-sanitize-recover=all"),
    *("-I.", "-Ifirmware/board", "-Ilib/ecgtm/src"),
)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """A folder with the objects of the library and the board."""
    folder = tmp_path_factory.mktemp("sanitized")
    write_project(folder)
    export_library(load_model(), folder / "lib" / "ecgtm", beside=hil_sources())
    write_headers(folder, board="host", core="host", flags=FLAGS)
    board = Path(__file__).with_name("host_board.c")
    run(*GCC, "-c", *folder.glob("lib/ecgtm/src/*.c"), board, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def firmware(compiled):
    return linked(compiled, compiled / "firmware" / "app" / "main.c")


@pytest.fixture(scope="module")
def live_firmware(compiled):
    return linked(compiled, Path(__file__).with_name("live_main.c"))


def linked(folder, main):
    """A function from the bytes that the firmware receives to the frames that it sends."""
    program = folder / f"{main.stem}.bin"
    run(*GCC, main, *folder.glob("*.o"), "-o", program, cwd=folder)

    def answer(*received):
        wire = b"".join(encode(part) if isinstance(part, Frame) else part for part in received)
        done = subprocess.run(
            [program],
            input=wire,
            capture_output=True,
            env={"ASAN_OPTIONS": "detect_leaks=0"},  # there is no heap, and it needs ptrace
            timeout=120,
        )
        assert done.returncode == 0, done.stderr.decode()
        return Parser().feed(done.stdout)

    return answer


def refusal(request, why):
    return request._replace(message=Message.REFUSED | REPLY_FLAG, payload=bytes([why]))


def process(sequence, samples, trace=Trace.NONE):
    return Frame(Message.PROCESS, SESSION, sequence, bytes([trace]) + b"\1\2" * samples)


def fuzzed(rng, requests):
    """Requests that mostly have a right CRC, so that they reach the code behind the parser."""
    sequence = 0
    for _ in range(requests):
        message = rng.choice([*Message, *[Message.PROCESS] * 9, Message.START, rng.randrange(256)])
        size = rng.choice([0, 1, 2, 6, 33, 257, rng.randrange(300), rng.randrange(1000, 1100)])
        payload = bytes([rng.randrange(4)]) + rng.choice([rng.randbytes(size), b"\xff" * size])
        if message == Message.PROBE and rng.random() < 0.5:  # whole rows, of any pool and values
            payload = rng.choice([b"\0", b"\1", b"\2", b"\3", b"\xff"]) + b"".join(
                bytes([1, rng.randrange(40)]) + rng.randbytes(2) for _ in range(rng.randrange(200))
            )
            size = len(payload)
        if (
            message == Message.SYNTHESIZE
        ):  # whole segments, and few, since each is up to 255 samples
            payload = rng.randbytes(size := 11 + 4 * rng.randrange(3))
        session = SESSION if rng.random() < 0.99 else rng.getrandbits(32)
        frame = Frame(message, session, (sequence + 1) % SEQUENCES, payload[:size])
        wire = bytearray(encode(frame) * rng.choice([1, 1, 1, 2]))
        if rng.random() < 0.02:
            yield encode(frame._replace(sequence=(sequence - 2) % SEQUENCES))
        if rng.random() < 0.3:
            at = rng.randrange(len(wire))
            noise = rng.choice([b"", b"\0", b"\xff" * 2000, rng.randbytes(rng.randrange(9))])
            wire[at : at + rng.randrange(4)] = noise
        if rng.random() < 0.05:  # back into step, whatever was lost
            sequence = rng.randrange(SEQUENCES - 1) + 1
            wire += encode(Frame(Message.HELLO, 1, 0))
            wire += encode(Frame(Message.HELLO, SESSION, sequence - 1))
            wire += encode(START._replace(sequence=sequence))
        elif frame in Parser().feed(bytes(wire)) and session == SESSION and message < REPLY_FLAG:
            sequence = frame.sequence
        yield bytes(wire)


@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_frames_get_what_the_hosts_parser_predicts(firmware, seed):
    wire = encode(HELLO) + b"".join(fuzzed(random.Random(seed), 2500))
    due = [frame for frame in Parser().feed(wire) if not frame or frame.message < REPLY_FLAG]
    replies = firmware(wire)
    assert [reply[1:3] for reply in replies] == [(frame or DAMAGED)[1:3] for frame in due]

    # The fuzz is worth something only if it gets everywhere.
    assert {reply.message - REPLY_FLAG for reply in replies} == {
        *(Message.HELLO, Message.READ_IMAGE, Message.REFUSED, Message.DAMAGED),
        *(Message.START, Message.PROCESS, Message.PROBE, Message.TAKE_BEATS),
        *(Message.PROCESS32, Message.TAKE_QRS, Message.TAKE_EPISODES, Message.SYNTHESIZE),
    }
    refused = [reply for reply in replies if reply.message == Message.REFUSED | REPLY_FLAG]
    never = {Refusal.NONE, Refusal.QUEUE_OVERFLOW}  # this firmware has no queue
    assert {reply.payload[0] for reply in refused} == set(Refusal) - never


def take(sequence):
    return Frame(Message.TAKE_SAMPLES, SESSION, sequence)


def test_queued_samples_come_in_order_around_the_queues_end(live_firmware):
    idle = bytes(110)  # each byte is a reading, and zeros are no frame
    takes = [part for n in range(2, 42, 2) for part in (idle, take(n), take(n + 1))]
    greeting, _, *replies = live_firmware(HELLO, WATCH, *takes)
    assert b"\ncounts_per_mv=500\n" in greeting.payload
    model, queued = load_model(), b"".join(reply.payload for reply in replies)
    samples = ("samples", "<i4,<i2", (model.hop,))
    hop = np.dtype([samples, ("status", "<i2", (len(status_layout(model)),))])
    hops = np.frombuffer(queued, hop, len(queued) // hop.itemsize)
    readings, outputs = (hops["samples"][field].ravel() for field in ("f0", "f1"))
    ramp = len(encode(HELLO) + encode(WATCH)) + np.arange(len(readings))
    assert len(readings) > model.delay_samples + 500
    assert np.array_equal(readings, np.where(ramp % 97, ramp - 100_000, NO_SAMPLE))
    expected = WideReference(model, Options(), 500).process(readings)
    assert np.array_equal(outputs, expected.samples.clip(-32768))
    assert np.array_equal(hops["status"], expected.status)


def test_samples_are_refused_before_watch_after_an_overflow_and_after_start(live_firmware):
    again, start = WATCH._replace(sequence=4), START._replace(sequence=6)
    requests = (take(1), WATCH._replace(sequence=2), bytes(300), take(3), again, take(5), start)
    replies = live_firmware(HELLO, *requests, take(7))
    assert replies[1] == refusal(take(1), Refusal.NOT_STARTED)
    assert replies[3] == refusal(take(3), Refusal.QUEUE_OVERFLOW)
    assert replies[5].message == Message.TAKE_SAMPLES | REPLY_FLAG
    assert replies[7] == refusal(take(7), Refusal.NOT_STARTED)


def test_fuzzed_frames_do_no_harm_to_firmware_that_samples(live_firmware):
    replies = live_firmware(HELLO, *fuzzed(random.Random(0), 600))
    assert Message.WATCH | REPLY_FLAG in {reply.message for reply in replies}


def test_a_megabyte_of_noise_leaves_it_ready(firmware):
    *notices, greeting = firmware(random.Random(0).randbytes(1 << 20), HELLO)
    assert set(notices) == {DAMAGED}
    assert greeting.message == Message.HELLO | REPLY_FLAG


def test_the_greeting_gives_the_flags_as_text(firmware):
    (greeting,) = firmware(HELLO)
    assert f"\nflags={FLAGS}\n" in greeting.payload.decode()
    assert "\nclock_hz=4294967295\n" in greeting.payload.decode()


def test_a_repeated_request_is_answered_again_but_not_carried_out(firmware):
    hop = load_model().hop
    half, other_half = process(2, hop // 2), process(3, hop // 2)
    *_, first, again, second = firmware(HELLO, START, half, half, other_half)
    assert first == again
    assert len(first.payload) == hop < len(second.payload)  # only the second ends a hop


def test_requests_from_outside_the_conversation_change_nothing(firmware):
    early, stranger = process(3, 1), process(2, 1)._replace(session=SESSION + 1)
    replies = firmware(START, HELLO, START, early, stranger, HELLO, process(2, 1))
    assert replies[0] == refusal(START, Refusal.NO_SESSION)
    assert replies[3:6] == [
        refusal(early, Refusal.OUT_OF_ORDER),
        refusal(stranger, Refusal.NO_SESSION),
        refusal(HELLO, Refusal.OUT_OF_ORDER),
    ]
    assert replies[6] == firmware(HELLO, START, process(2, 1))[-1]


def test_every_request_of_the_denoiser_needs_start_first(firmware):
    messages = (Message.PROCESS, Message.SYNTHESIZE, Message.PROBE, Message.TAKE_BEATS)
    requests = [Frame(message, SESSION, 1 + at, b"\0") for at, message in enumerate(messages)]
    assert firmware(HELLO, *requests)[1:] == [refusal(one, Refusal.NOT_STARTED) for one in requests]


def test_the_sequence_number_wraps(firmware):
    last = SEQUENCES - 1
    replies = firmware(HELLO._replace(sequence=last), START._replace(sequence=0))
    assert replies[-1] == Frame(Message.START | REPLY_FLAG, SESSION, 0)


@pytest.mark.parametrize(
    ("request_", "why"),
    [
        (process(2, 500), Refusal.BAD_REQUEST),
        (process(2, 200, Trace.FULL), Refusal.BAD_REQUEST),
        (process(2, 1, trace=3), Refusal.BAD_REQUEST),
        (Frame(Message.PROCESS, SESSION, 2, b"\0\1"), Refusal.BAD_REQUEST),
        (Frame(Message.START, SESSION, 2, b"\1"), Refusal.BAD_REQUEST),
        (Frame(0x7F, SESSION, 2), Refusal.UNKNOWN_MESSAGE),
    ],
)
def test_requests_that_cannot_be_met_are_refused(firmware, request_, why):
    assert firmware(HELLO, START, request_)[-1] == refusal(request_, why)


@pytest.mark.parametrize(
    ("offset", "count", "given"),
    [(0, 65535, MAX_PAYLOAD_BYTES), (1490, 100, 10), (1500, 1, 0), (2**32 - 1, 100, 0)],
)
def test_the_image_is_read_within_its_bounds(firmware, offset, count, given):
    read = Frame(Message.READ_IMAGE, SESSION, 1, struct.pack("<IH", offset, count))
    assert len(firmware(HELLO, read)[-1].payload) == given
