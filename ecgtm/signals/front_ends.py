"""The filters and rates that stand between a patient and the samples of a wearable."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ecgtm.signals.datasets import MITDB_FS, Floats, resample
from ecgtm.stream import MAINS_HZ

SETTLING_S = 10
NOTCH_QUALITY = 15
LOW_RATES = (100, 125, 128, 130, 200, 250, 256)


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """Butterworth filters, either causal or steep: run forward and backward, without phase."""

    fs: int
    band_hz: tuple[float, float]
    orders: tuple[int, int] = (2, 2)
    is_steep: bool = False
    notch_hz: float | None = None

    def filtered(self, samples: Floats) -> Floats:
        """From 360 Hz to `fs`, along the last axis."""
        widths = [(0, 0)] * (samples.ndim - 1) + [(SETTLING_S * MITDB_FS, 0)]
        run = signal.sosfiltfilt if self.is_steep else signal.sosfilt
        passed = run(self._sections(), np.pad(samples, widths, "reflect"))
        at_rate: Floats = signal.resample_poly(passed, self.fs, MITDB_FS, axis=-1)
        return at_rate[..., SETTLING_S * self.fs :]

    def passed(self, samples: Floats) -> Floats:
        """The same, brought back to 360 Hz."""
        return resample(self.filtered(samples), self.fs, MITDB_FS)[..., : samples.shape[-1]]

    def _sections(self) -> Floats:
        def butterworth(order: int, hz: float | tuple[float, float], kind: str) -> Floats:
            return np.asarray(signal.butter(order, hz, kind, fs=MITDB_FS, output="sos"))

        if self.is_steep:
            sections = [butterworth(self.orders[0], self.band_hz, "bandpass")]
        else:
            sections = list(map(butterworth, self.orders, self.band_hz, ("highpass", "lowpass")))
        if self.notch_hz:
            sections.append(signal.tf2sos(*signal.iirnotch(self.notch_hz, NOTCH_QUALITY, MITDB_FS)))
        return np.vstack(sections)


class Unfiltered(FrontEnd):
    """For recordings that have passed their device's own front end already."""

    def filtered(self, samples: Floats) -> Floats:
        return samples


def random_front_end(rng: np.random.Generator) -> FrontEnd:
    """Most pass about 0.5 to 40 Hz; the others range from 0.05 to 1 Hz and from 20 to 150."""
    low_hz = rng.uniform(0.4, 0.75) if rng.random() < 0.7 else 20 ** rng.uniform(-1, 0)
    high_hz = rng.uniform(35, 45) if rng.random() < 0.6 else 20 * 7.5 ** rng.random()
    is_steep = rng.random() < 0.35
    orders = rng.integers(2, 5, 2) if is_steep else (rng.integers(1, 3), rng.choice([1, 2, 2, 4]))
    return FrontEnd(
        fs=int(rng.choice(LOW_RATES)) if rng.random() < 0.55 else MITDB_FS,
        band_hz=(low_hz, high_hz),
        orders=(int(orders[0]), int(orders[1])),
        is_steep=is_steep,
        notch_hz=float(rng.choice(MAINS_HZ)) if rng.random() < 0.25 else None,
    )


# Those of the field test.
TYPICAL = {
    "patch": FrontEnd(fs=128, band_hz=(0.5, 40), orders=(1, 2)),
    "monitor": FrontEnd(fs=250, band_hz=(0.5, 40)),
    "watch": FrontEnd(fs=512, band_hz=(0.6, 40), orders=(4, 4), is_steep=True),
}
AS_RECORDED = {"as recorded": Unfiltered(fs=MITDB_FS, band_hz=(0, MITDB_FS / 2))}
