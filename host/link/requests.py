"""Requests and replies over a serial port, for any application of the firmware.

One request is under way at a time, and is sent again until its reply arrives whole. So the caller
gets what the device answered, or a DeviceError: never damaged bytes, and never a hang.
"""

import math
import secrets
import struct
import time
from collections.abc import Mapping
from contextlib import suppress

from ecgtm.errors import DeviceError
from ecgtm.firmware.protocol import BAUD, REPLY_FLAG, VERSION, Message, Refusal
from ecgtm.host.link import frames, ports
from ecgtm.host.link.frames import Frame

GIVE_UP_S = 5.0  # outlasts a boot loader that runs when the port opens
RESEND_S = 0.3  # at first: the wait doubles with each silence
QUIET_S = 0.03  # after damage, the line rests this long before a resend; above USB's latency
POLL_S = 0.01
PROBE_S = 0.25
COMMON_BAUDS = (115200, 9600, 19200, 38400, 57600, 230400, 460800, 921600)
IMAGE_CHUNK_BYTES = 512
MAX_IMAGE_BYTES = 2 << 20  # the largest flash of any supported chip
_BITS_PER_BYTE = 10


class DeviceReset(DeviceError):
    """The device no longer knows the session."""


class UnknownMessage(DeviceError):
    """The firmware has no such message: it may be older than this ecgtm. The session goes on."""


class Link:
    """An open port to a device that has greeted. With no `port`, the device is looked for."""

    def __init__(self, port: str | None = None, *, baud: int = BAUD) -> None:
        self.port = port or ports.find_port()
        self.resends = 0
        self._serial = ports.open_port(self.port, baud, read_timeout_s=POLL_S)
        self._is_socket = self.port.lower().startswith("socket://")
        self._parser = frames.Parser()
        self._session = self._sequence = 0
        self._resend_s = RESEND_S
        try:
            self.greeting = self._greet()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Link":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(DeviceError), ports.port_faults(self.port):
            if not self._is_socket:
                self._serial.reset_output_buffer()  # or closing waits for a stuck port to drain
        self._serial.close()

    def fault(self, cause: str) -> DeviceError:
        """An error to raise, which names the port."""
        return DeviceError(f"{self.port}: {cause}")

    def expect(self, *, application: str, model_hash: str) -> None:
        """Refuse a device that runs another application or holds another model."""
        remedy = "export this one and run `pio run -t upload`, or name the device's with --model"
        runs, holds = self.greeting.get("application"), self.greeting.get("model")
        if (runs, holds) != (application, model_hash):
            kind = "" if runs == application else f" in the {runs} application"
            held = f"{holds}{kind}, not {model_hash}"
            raise self.fault(f"the device holds another model, {held}: {remedy}")

    def request(self, message: int, payload: bytes = b"", *, work_s: float = 0) -> bytes:
        """Have the device carry out a request exactly once, and return its reply's payload.

        `work_s` is how long it may compute, on top of the usual wait.
        """
        self._sequence = (self._sequence + 1) % frames.SEQUENCES
        patience_s = GIVE_UP_S + work_s + 4 * self._round_trip_s()
        if reply := self._exchange(message, payload, patience_s):
            return self._accepted(message, reply)
        if time.monotonic() - self._last_byte_at < patience_s / 2:
            raise self.fault("the link damages every frame: check the cable and its ground")
        raise self.fault("the device went silent in mid-run: check its power and cable")

    def begin(self, message: int, payload: bytes = b"") -> bytes:
        """The first request of a session, which survives a reset that opening the port set off."""
        try:
            return self.request(message, payload)
        except DeviceReset:
            if self._greet() != self.greeting:
                raise
            return self.request(message, payload)

    def read_image(self) -> bytes:
        """The device's flash, as far as the firmware goes: the bytes of firmware.bin."""
        image = b""
        while len(image) <= MAX_IMAGE_BYTES:
            where = struct.pack("<IH", len(image), IMAGE_CHUNK_BYTES)
            chunk = self.request(Message.READ_IMAGE, where)
            image += chunk
            if len(chunk) < IMAGE_CHUNK_BYTES:
                return image
        raise self.fault("the device's firmware image has no end")

    def _greet(self) -> Mapping[str, str]:
        self._session, self._sequence = secrets.randbits(32), 0
        reply = self._exchange(Message.HELLO, b"", GIVE_UP_S)
        if reply is None:
            raise self.fault(self._why_no_greeting())
        payload = self._accepted(Message.HELLO, reply)
        if payload[:1] != bytes([VERSION]):
            raise self.fault(
                f"the firmware speaks protocol {int.from_bytes(payload[:1], 'big')} "
                f"and this ecgtm speaks {VERSION}: upload this version's firmware"
            )
        text = payload[1:].decode(errors="replace")
        lines = ("".join(filter(str.isprintable, line)) for line in text.split("\n") if line)
        return {key: value for key, _, value in (line.partition("=") for line in lines)}

    def _why_no_greeting(self) -> str:
        if self._has_echoed:
            return "the port only echoes what is sent: TX is wired to RX, or this is not the board"
        symptom = "no answer" if self._last_byte_at == -math.inf else "only garbage arrives"
        upload = "is the firmware uploaded (`pio run -t upload`)"
        if self._is_socket:
            return f"{symptom}: {upload}, its baud rate right, and no other program connected?"
        baud = self._serial.baudrate
        for other in COMMON_BAUDS:
            with suppress(DeviceError, ValueError), ports.port_faults(self.port):
                self._serial.baudrate = other
                # An empty read of the image is short both ways, and even its refusal is an answer.
                if other != baud and self._exchange(Message.READ_IMAGE, b"", PROBE_S):
                    return f"the device talks at {other} baud, not {baud}: pass --baud {other}"
        return f"{symptom} at {baud} baud or any common rate: {upload}, and is this its port?"

    def _exchange(self, message: int, payload: bytes, patience_s: float) -> Frame | None:
        """Exponential backoff: a slow device answers every copy, so copies must not pile up.

        As in Karn's algorithm, the longer wait is kept until a request is answered at once.
        """
        request = Frame(message, self._session, self._sequence, payload)
        self._last_byte_at, self._has_echoed = -math.inf, False
        give_up_at, resends = time.monotonic() + patience_s, self.resends
        wait_s = min(self._resend_s, patience_s / 2)
        with ports.port_faults(self.port):
            while True:
                self._serial.write(frames.encode(request))
                resend_at = time.monotonic() + wait_s + self._round_trip_s()
                reply = self._await_reply(request, min(resend_at, give_up_at))
                if reply or time.monotonic() >= give_up_at:
                    self._resend_s = max(wait_s if self.resends > resends else wait_s / 2, RESEND_S)
                    return reply
                if message != Message.HELLO:  # a booting device is no fault, and keeps no copies
                    self.resends += 1
                    wait_s *= 2 if time.monotonic() >= resend_at else 1

    def _await_reply(self, request: Frame, until: float) -> Frame | None:
        """The reply; or None at `until`, or as soon as the line has gone quiet after damage."""
        damage = False
        while True:
            data = self._read()
            now = time.monotonic()
            if data:
                self._last_byte_at = now
            for frame in self._parser.feed(data):
                if frame is None or frame.message == Message.DAMAGED | REPLY_FLAG:
                    damage = True
                elif frame == request:
                    self._has_echoed = True
                elif (frame.session, frame.sequence) == (request.session, request.sequence):
                    return frame
            if now >= until or (damage and now - self._last_byte_at >= QUIET_S):
                return None

    def _read(self) -> bytes:
        """Wait briefly for one byte, and take all that is behind it without waiting."""
        if not self._is_socket:
            return self._serial.read(max(self._serial.in_waiting, 1))
        # A socket cannot tell how much waits, but changing its timeout is free.
        self._serial.timeout = POLL_S
        first = self._serial.read(1)
        self._serial.timeout = 0
        return first + self._serial.read(frames.MAX_WIRE_BYTES)

    def _accepted(self, message: int, reply: Frame) -> bytes:
        if reply.message == message | REPLY_FLAG:
            return reply.payload
        refusals = {(Message.REFUSED | REPLY_FLAG, bytes([why])): why for why in Refusal}
        refusal = refusals.get((reply.message, reply.payload))
        if refusal == Refusal.NO_SESSION:
            raise DeviceReset(
                f"{self.port}: the device reset in mid-run (power, the reset line, or a fault in "
                "the firmware), or another program took it over"
            )
        reason = refusal.name.lower().replace("_", " ") if refusal else "an unknown reply"
        fault = UnknownMessage if refusal == Refusal.UNKNOWN_MESSAGE else DeviceError
        raise fault(f"{self.port}: the device refused message {message:#04x}: {reason}")

    def _round_trip_s(self) -> float:
        return 2 * frames.MAX_WIRE_BYTES * _BITS_PER_BYTE / self._serial.baudrate
