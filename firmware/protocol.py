"""The numbers of the serial protocol (docs/reference/protocol.md), which generate its C header."""

from enum import IntEnum

VERSION = 1
BAUD = 115200
HEADER_BYTES = 7  # message, session, sequence
CRC_BYTES = 4
MAX_PAYLOAD_BYTES = 1024
REPLY_FLAG = 0x80
# Of SYNTHESIZE (host/hil/segments.py).
LOST_FUZZ = 255
DIGEST_FACTOR = 1_540_483_477


class Message(IntEnum):
    """What a request asks for. Its reply carries the same number, plus REPLY_FLAG."""

    # The link's own.
    HELLO = 0x01
    READ_IMAGE = 0x02
    REFUSED = 0x03
    DAMAGED = 0x04
    # The denoiser's.
    START = 0x10
    PROCESS = 0x11
    PROCESS32 = 0x12
    SYNTHESIZE = 0x13
    WATCH = 0x14
    TAKE_SAMPLES = 0x15
    PROBE = 0x18
    # Up to 0x1F, one for each part's queue: TAKE_BEATS plus the queue's number.
    TAKE_BEATS = 0x19
    TAKE_QRS = 0x1A
    TAKE_EPISODES = 0x1B
    # An exported tmu machine's (docs/reference/protocol.md).
    EVALUATE = 0x20
    # `ecgtm bench`'s (host/bench/session.py).
    BENCH_LOAD = 0x30
    BENCH_RUN = 0x31
    BENCH_MACHINE = 0x32


class Refusal(IntEnum):
    """Why the device did not carry out a request that arrived whole."""

    NONE = 0
    NO_SESSION = 1
    OUT_OF_ORDER = 2
    UNKNOWN_MESSAGE = 3
    BAD_REQUEST = 4
    NOT_STARTED = 5
    QUEUE_OVERFLOW = 6


class Trace(IntEnum):
    """How much of each hop's trace the reply to PROCESS holds."""

    NONE = 0
    CRC = 1
    FULL = 2
