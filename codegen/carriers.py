"""The notch's tables, for an export at another rate."""

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.signal_path import Carriers
from ecgtm.reference.denoiser.notch import ANALYSIS_BITS, SYNTHESIS_BITS
from ecgtm.reference.fixed import Ints, ints
from ecgtm.stream import MAINS_HZ


def mains_carriers(
    tones: NDArray[np.complex128], *, is_own_image: NDArray[np.bool_]
) -> tuple[Carriers, Carriers]:
    """Analysis and synthesis, from [mains, harmonic, sample of two hops] of unit power or 0.

    A tone at the Nyquist frequency coincides with its own image, and would count twice.
    """
    hop = tones.shape[-1] // 2
    waves = triangle(hop) * np.stack([tones.real, -tones.imag], axis=2)
    analysis = waves * (np.where(is_own_image, 1, 2) / hop)[..., None, None]
    analysis -= analysis.sum(axis=-1, keepdims=True) * triangle(hop) / hop  # deaf to an offset
    return (
        _nested(np.apply_along_axis(rounded, -1, analysis, ANALYSIS_BITS, 0)),
        _nested(ints(np.round(waves * 2**SYNTHESIS_BITS))),
    )


def phase_steps(hop_hz: float) -> tuple[int, int]:
    """How far each mains frequency turns in a hop."""
    first, second = (round(hz / hop_hz * 65536) % 65536 for hz in MAINS_HZ)
    return first, second


def triangle(hop: int) -> NDArray[np.float64]:
    """The window over two hops. Those of all boundaries add up to one."""
    rising = (np.arange(hop) + 0.5) / hop
    return np.concatenate([rising, rising[::-1]])


def rounded(values: NDArray[np.float64], bits: int, total: int) -> Ints:
    """Round to fixed point so that the values add up to exactly `total`."""
    scaled = values * 2**bits
    whole = ints(np.round(scaled))
    missing = (total << bits) - int(whole.sum())
    # Ties are broken by place, and not by the last bits, which differ between computers.
    errors = np.round(np.sign(missing) * (whole - scaled), 6)
    whole[np.argsort(errors, kind="stable")[: abs(missing)]] += np.sign(missing)
    return whole


def _nested(table: Ints) -> Carriers:
    return tuple(tuple((tuple(c), tuple(s)) for c, s in mains) for mains in table.tolist())
