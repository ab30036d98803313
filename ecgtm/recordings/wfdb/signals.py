"""The samples of one single-segment WFDB record, decoded by wfdb a stretch at a time."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The package's public functions all parse the header again, and refuse what `Header` forgives.
from wfdb.io._signal import _rd_segment

from ecgtm.errors import InputError
from ecgtm.recordings.recording import BLOCK_SAMPLES, Floats, damaged_as, missing_note, spans
from ecgtm.recordings.sound import readable_frames
from ecgtm.recordings.wfdb.header import Header

Digital = NDArray[np.signedinteger[Any]]

DIFFERENCES = "8"
FLAC_SUBTYPES = {"508": "PCM_S8", "516": "PCM_16", "524": "PCM_24"}
SAMPLE_BITS = {
    **{"80": 8, "508": 8, "310": 10, "311": 10, "212": 12},
    **{"16": 16, "61": 16, "160": 16, "516": 16, "24": 24, "524": 24, "32": 32, DIFFERENCES: 32},
}
# Bytes for a number of samples, where that is not the same as the bits of a sample.
_PACKING = {"310": (4, 3), "311": (4, 3), DIFFERENCES: (1, 1)}
# No call to wfdb decodes more samples than this, over all signals of a file.
_SAMPLES_PER_CALL = 4 * BLOCK_SAMPLES
# Some writers pad a signal file to whole blocks.
_MAX_PADDING_BYTES = 1024


def gap_code(storage_format: str) -> int:
    """The lowest value of a format marks a missing sample."""
    return -(1 << (SAMPLE_BITS[storage_format] - 1))


class SignalFiles:
    """A frame holds `per_frame[signal]` samples of each signal. `frames` are those of all files."""

    def __init__(self, header: Header) -> None:
        self.header, self.notes = header, list[str]()
        self.per_frame = [signal.per_frame for signal in header.signals]
        self._groups = header.signal_files()
        self._paths = {name: header.find(name) for name in self._groups}
        self._whole: dict[str, list[Digital]] = {}
        held = {name: self._frames_in(name, group) for name, group in self._groups.items()}
        least = min(held.values(), default=header.length)
        self.frames: int = min(header.length or least, least)
        if header.length > least:
            self.notes += missing_note(least / header.fs, header.length / header.fs)
        for name, frames in held.items():
            extra, first = frames - self.frames, header.signals[self._groups[name][0]]
            if extra and not first.offset and not self._ends_in_padding(name, extra / frames):
                way = "; a length of 0 in the header reads them" * (0 < header.length < least)
                self.notes.append(f"{name} holds {extra / header.fs:.2f} s more, left out{way}")

    def _ends_in_padding(self, name: str, share: float) -> bool:
        count = int(self._paths[name].stat().st_size * share)
        with self._paths[name].open("rb") as file:
            file.seek(-min(count, _MAX_PADDING_BYTES), os.SEEK_END)
            return count <= _MAX_PADDING_BYTES and len(set(file.read())) <= 2

    def _frames_in(self, name: str, group: list[int]) -> int:
        first, path = self.header.signals[group[0]], self._paths[name]
        if any(self.header.signals[signal].format != first.format for signal in group):
            raise InputError(f"{name} is given more than one storage format")
        if first.format not in SAMPLE_BITS:
            raise InputError(f"{name} has the unknown WFDB storage format {first.format}")
        if not path.is_file():
            raise InputError(f"its signal file {name} is missing")
        if first.format in FLAC_SUBTYPES:
            with damaged_as(f"or truncated FLAC file {name}"):
                return max(readable_frames(path) - first.offset, 0) // first.per_frame
        size, count = _PACKING.get(first.format, (SAMPLE_BITS[first.format], 8))
        data_bytes = max(path.stat().st_size - first.offset, 0)
        # In format 310, the second sample of three needs all four of their bytes.
        data_bytes -= first.format == "310" and data_bytes % 4 == 3
        return data_bytes * count // size // sum(self.per_frame[signal] for signal in group)

    @property
    def frames_per_call(self) -> int:
        """Even, so that two 12-bit samples that share a byte are never parted."""
        return 2 * max(_SAMPLES_PER_CALL // sum(self.per_frame) // 2, 1)

    def digital(self, name: str, first: int, last: int) -> list[Digital]:
        """Frames [first, last) of each signal in a file, as they are stored, skew and all."""
        group = self._groups[name]
        # Differences cannot be decoded from the middle.
        if self.header.signals[group[0]].format != DIFFERENCES:
            return self._read(name, first, last)
        if name not in self._whole:
            self._whole[name] = self._read(name, 0, self.frames)
        counts = (self.per_frame[signal] for signal in group)
        return [one[first * n : last * n] for one, n in zip(self._whole[name], counts, strict=True)]

    def _read(self, name: str, first: int, last: int) -> list[Digital]:
        signals, path = [self.header.signals[one] for one in self._groups[name]], self._paths[name]
        with damaged_as("WFDB signal file"):
            decoded: list[Digital] = _rd_segment(
                file_name=[path.name] * len(signals),
                dir_name=str(path.parent.resolve()),
                pn_dir=None,
                fmt=[one.format for one in signals],
                n_sig=len(signals),
                sig_len=self.frames,
                byte_offset=[one.offset for one in signals],
                samps_per_frame=[one.per_frame for one in signals],
                skew=[0] * len(signals),
                init_value=[one.first_value for one in signals],
                sampfrom=first,
                sampto=last,
                channels=list(range(len(signals))),
                ignore_skew=True,
            )
        return decoded

    def physical(self, index: int, start: int, stop: int) -> Floats:
        """Samples [start, stop) of a signal in its unit, with NaN in gaps."""
        signal, values = self.header.signals[index], np.full(stop - start, np.nan)
        if not signal.file:
            return values
        per_frame, place = signal.per_frame, self._groups[signal.file].index(index)
        start += signal.skew * per_frame
        stop = min(start + len(values), self.frames * per_frame)
        for low, high in spans(stop - start, self.frames_per_call * per_frame):
            first, skip = divmod(start + low, per_frame)
            stored = self.digital(signal.file, first, -(-(start + high) // per_frame))[place]
            stored = stored[skip : skip + high - low]
            values[low:high] = stored
            values[low:high][stored == gap_code(signal.format)] = np.nan
        values -= signal.baseline
        values /= signal.gain
        return values
