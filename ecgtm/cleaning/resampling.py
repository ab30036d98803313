"""Between a lead's rate and a model's, any stretch at a time, without delay.

This is polyphase resampling with a Kaiser-windowed sinc, as scipy's `resample_poly` does it, but as
one matrix product: that is several times as fast, and spares every command a second of importing.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgtm.recordings.recording import Floats, Reader
from ecgtm.stream import MAINS_HZ

Kernel = Callable[[Floats], Floats]

# With terms this large a ratio is within 0.1 %, which moves the mains by 0.06 Hz at most.
_MAX_DENOMINATOR = 500
KAISER_BETA = 6.0
# Half a kernel, in samples of the slower rate. It is flat up to 88 % of the Nyquist frequency.
HALF_WIDTH = 16
# Flat up to 97 %, for a lead so slow that the mains is near its Nyquist frequency.
_SHARP_HALF_WIDTH, _SHARP_BELOW_HZ = 64, 2 * max(MAINS_HZ) / 0.85
# Going down, the band ends short of the Nyquist frequency. At 360 Hz that is the third harmonic of
# 60 Hz mains, which no notch can take there, and 150 Hz, which one can, still passes.
DOWN_CUTOFF, DOWN_HALF_WIDTH = 0.915, 24
_MOVED_BAND_HZ, _MOVING_HALF_WIDTH_S = 3.0, 1.5
_PIECE_S, _PIECES = 4, 64
_LINE_HZ, _AROUND_HZ = 0.6, 3.0
# A tone's power over that of the spectrum around it. Noise alone stays below 20 in any piece.
_PROMINENCE = 30


def rate_ratio(fs: float, model_fs: int) -> Fraction:
    """Samples at the model's rate for each of the lead."""
    return Fraction(model_fs / fs).limit_denominator(_MAX_DENOMINATOR)


class Resampler:
    """Output sample n lies at input sample n / ratio. `kernel` takes distances in input samples."""

    def __init__(self, ratio: Fraction, half_width: float, kernel: Kernel) -> None:
        self._margin = int(half_width) + 1
        repeats = max(2 * self._margin // ratio.denominator, 1)
        self._inputs, self._outputs = repeats * ratio.denominator, repeats * ratio.numerator
        places = np.arange(-self._margin, self._inputs + self._margin)
        distances = places[:, None] - np.arange(self._outputs) / float(ratio)
        nearness = np.clip(1 - (distances / half_width) ** 2, 0, None)
        weights = kernel(distances) * np.i0(KAISER_BETA * np.sqrt(nearness)) * (nearness > 0)
        # Each output's weights add up to 1, so that an offset comes through without ripple.
        self._weights = weights / weights.sum(axis=0)

    def read(self, source: Reader, start: int, stop: int) -> Floats:
        """Output samples [start, stop). `source` is asked for samples beyond its ends too."""
        first, last = start // self._outputs, -(-stop // self._outputs)
        values = source(first * self._inputs - self._margin, last * self._inputs + self._margin)
        rows = sliding_window_view(values, len(self._weights))[:: self._inputs]
        outputs: Floats = (np.ascontiguousarray(rows) @ self._weights).ravel()
        return outputs[start - first * self._outputs : stop - first * self._outputs]


def find_aliased_mains(read: Reader, length: int, fs: float) -> int | None:
    """The mains frequency whose alias stands out in part of a lead: at 100 Hz, 60 shows as 40."""
    mains_hz = max(MAINS_HZ)
    alias_hz, size = fs - mains_hz, min(round(_PIECE_S * fs), length)
    # Nearer than this, the alias and the mains cannot be told apart.
    if alias_hz > mains_hz - _AROUND_HZ:
        return None
    starts = np.unique(np.linspace(0, length - size, min(length // size, _PIECES)).astype(int))
    pieces = np.array([read(start, start + size) for start in starts])
    power = np.abs(np.fft.rfft(np.diff(pieces) * np.hanning(size - 1))) ** 2
    distance_hz = np.abs(np.fft.rfftfreq(size - 1, 1 / fs) - alias_hz)
    line = power[:, distance_hz <= _LINE_HZ].max(axis=1)
    around = np.median(power[:, distance_hz <= _AROUND_HZ], axis=1)
    return mains_hz if np.mean(line > _PROMINENCE * around) > 0.1 else None


def to_model(fs: float, ratio: Fraction, mains_hz: int | None = None) -> Resampler:
    """Mains that the recorder aliased is put back at `mains_hz`, if that is given."""
    if ratio < 1:
        band = float(ratio) * (1 if fs * ratio < _SHARP_BELOW_HZ else DOWN_CUTOFF)
        return Resampler(ratio, DOWN_HALF_WIDTH / float(ratio), lambda d: np.sinc(band * d))
    if mains_hz is None:
        return Resampler(ratio, _SHARP_HALF_WIDTH if fs < _SHARP_BELOW_HZ else HALF_WIDTH, np.sinc)

    def kernel(distances: Floats) -> Floats:
        # Both tones have the same samples, so the curve still passes through every one of them.
        true, alias = (np.cos(2 * np.pi * hz / fs * distances) for hz in (mains_hz, fs - mains_hz))
        band = _MOVED_BAND_HZ / fs
        moved: Floats = 2 * band * np.sinc(band * distances) * (true - alias)
        return np.sinc(distances) + moved

    return Resampler(ratio, _MOVING_HALF_WIDTH_S * fs, kernel)


def from_model(ratio: Fraction) -> Resampler:
    """The curve through the model's samples, read off at the lead's.

    Where the lead is the slower, nothing is filtered out on the way: whatever was taken above its
    Nyquist frequency is an image of something below it, and has to be taken too.
    """
    return Resampler(1 / ratio, HALF_WIDTH, np.sinc)
