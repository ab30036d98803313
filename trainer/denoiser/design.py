"""Designs the signal path for a sample rate and a delay, and rounds it to integers."""

import math

import numpy as np
from msgspec.structs import replace
from scipy import signal

from ecgtm.codegen.carriers import mains_carriers, phase_steps, rounded, triangle
from ecgtm.errors import InputError
from ecgtm.model.checks import check_path
from ecgtm.model.measures import component_names, source_bands_hz
from ecgtm.model.schema import Drift, Iir, Notch, SignalPath
from ecgtm.model.signal_path import MOST_TURN, BeatTemplate, cascade_hops
from ecgtm.reference.denoiser.drift import WINDOW_BITS
from ecgtm.reference.denoiser.iir import COEFFICIENT_BITS, TAP_BITS
from ecgtm.signals.datasets import Floats
from ecgtm.stream import MAINS_HZ
from ecgtm.trainer.settings import PathSettings

HOPS_PER_SECOND = 22.5
MAX_MAINS_OFFSET_HZ = 0.7
QRS_BAND_HZ = (10.0, 42.0)
RHYTHM_BAND_HZ = (2.3, 10.0)
LOWEST_MATCHED_HZ = 0.5
VERSION_1_MATCHED_HZ = 5.5
LEAST_MEMORY_BEATS = 4
FLUTTER_HZ = (3.9, 6.0)
# Collecting a hop, the boundary after it, and the gain at its far end.
BUFFERED_HOPS = 3
# Looking further ahead than 3.4 s gained nothing on validation, and costs RAM.
MAX_DRIFT_LOOKAHEAD = 77
MIN_DRIFT_TAPS = 48
MIN_NOTCH_TAPS = 24
LOOKAHEAD_CYCLES = 0.6
# Large taps of alternating sign would amplify rounding, and overflow their sum.
TAP_RIDGES = np.geomspace(1e-2, 1e4, 13)
MAX_TAP_SUM = 1.95
STOP_BAND_WEIGHT = 30


def design_path(settings: PathSettings) -> SignalPath:
    """Hops last about 44 ms at any rate, so that times counted in hops keep their meaning."""
    fs = settings.fs
    hop = 2 * round(fs / HOPS_PER_SECOND / 2)
    levels = round(math.log2(fs / 2 / settings.lowest_octave_hz))
    hop_hz = fs / hop
    budget = int(settings.delay_s * hop_hz)
    lookahead = round(settings.feature_lookahead_s * hop_hz)
    pulse_hops = math.ceil(settings.pulse_s * hop_hz)
    drift_lookahead = min(budget - lookahead - pulse_hops - BUFFERED_HOPS, MAX_DRIFT_LOOKAHEAD)
    # The notch and the octaves run one after the other, in the time that the drift takes.
    spare = drift_lookahead + pulse_hops - cascade_hops(levels, hop)
    if min(spare, drift_lookahead) < 1:
        shortest = (budget + 1 - min(spare, drift_lookahead)) / hop_hz
        raise InputError(
            f"these settings need a delay of {shortest + 0.005:.2f} s, not {settings.delay_s:g} s; "
            "--preset low-latency has settings for less"
        )
    drift = Drift(
        window_q15=tuple(rounded(triangle(hop) / hop, WINDOW_BITS, total=1).tolist()),
        pulse_hops=pulse_hops,
        filters=tuple(
            low_pass(
                cutoff,
                settings.drift_order,
                hop_hz,
                lookahead=drift_lookahead,
                min_taps=MIN_DRIFT_TAPS,
                droop=True,
            )
            for cutoff in settings.drift_cutoffs_hz
        ),
    )
    edges = [fs / (2 << level) for level in range(levels + 1)] + list(settings.drift_cutoffs_hz)
    centres = np.sqrt(np.multiply(edges[:-1], edges[1:]))
    qrs = _within(centres, *QRS_BAND_HZ)
    path = SignalPath(
        fs=fs,
        hop=hop,
        drift=drift,
        notch=_notch(settings, hop, min(round(settings.notch_lookahead_s * hop_hz), spare)),
        wavelet_levels=levels,
        lookahead_hops=lookahead,
        window_groups=settings.window_groups,
        qrs_components=qrs,
        rhythm_components=_within(centres, *RHYTHM_BAND_HZ),
        matched_components=_within(centres, LOWEST_MATCHED_HZ, settings.matched_hz)[:8],
        beat_template=BeatTemplate(
            # In the QRS bands alone, a wide PVC can pass for a normal beat.
            outline_components=(*qrs, max(qrs) + 1),
            memory_beats=LEAST_MEMORY_BEATS,
            shapes=settings.beat_templates,
            tones_q12=tuple(
                (int(MOST_TURN * math.cos(turn)), int(MOST_TURN * math.sin(turn)))
                for turn in 2 * np.pi * np.linspace(*FLUTTER_HZ, settings.tones) / hop_hz
            ),
        ),
    )
    check_path(path)
    return path


def without_beat_template(path: SignalPath) -> SignalPath:
    """The smaller path of format version 1, which compares only low bands with earlier beats."""
    bands, names = source_bands_hz(path), component_names(path)[1:-1]
    centres = np.sqrt([math.prod(bands[name]) for name in names])
    matched = _within(centres, 0, VERSION_1_MATCHED_HZ)[:5]
    return replace(path, beat_template=None, matched_components=matched)


def low_pass(
    cutoff_hz: float, order: int, hop_hz: float, *, lookahead: int, min_taps: int, droop: bool
) -> Iir:
    """The closest that `lookahead` allows to a Butterworth filter run forward and backward.

    With a long look-ahead the taps are its impulse response. With a short one they cannot undo
    the forward run's lag, so that run gets a higher cutoff and least squares does the rest.
    With `droop`, the taps also make up for the triangular decimation window.
    """
    forward_hz = np.clip(LOOKAHEAD_CYCLES * hop_hz / (lookahead + 1), cutoff_hz, hop_hz / 4)
    sos = signal.butter(order, forward_hz, fs=hop_hz, output="sos")
    count = max(lookahead + 1, min_taps)
    count += count % 2
    hz = np.geomspace(cutoff_hz / 30, hop_hz / 2, 600)
    ideal = signal.sosfreqz(signal.butter(order, cutoff_hz, fs=hop_hz, output="sos"), hz, fs=hop_hz)
    forward = signal.sosfreqz(sos, hz, fs=hop_hz)[1] * np.sinc(hz / hop_hz) ** (2 * droop)
    leads = np.arange(count) - (count - 1 - lookahead)
    responses = forward[:, None] * np.exp(2j * np.pi * np.outer(hz, leads) / hop_hz)
    # An error costs the noise's power in the pass band, and the ECG's in the stop band.
    weights = 1 + np.minimum((hz / cutoff_hz) ** 4, STOP_BAND_WEIGHT)
    normal = (responses.conj().T * weights @ responses).real
    wanted = responses.real.T @ (weights * np.abs(ideal[1]) ** 2)
    for ridge in TAP_RIDGES:
        sides = np.column_stack([wanted, np.ones(count)])
        free, flat = np.linalg.solve(normal + ridge * np.eye(count), sides).T
        taps = free + flat * (1 - free.sum()) / flat.sum()
        if np.abs(taps).sum() < MAX_TAP_SUM:
            break
    return Iir(
        cutoff_hz=cutoff_hz,
        sections_q28=tuple(_section(a1, a2) for a1, a2 in sos[:, 4:]),
        taps_q14=tuple(rounded(taps, TAP_BITS, total=1).tolist()),
        lookahead_hops=lookahead,
    )


def _section(a1: float, a2: float) -> tuple[int, int]:
    """Rounded to multiples of four, so that the gain at 0 Hz is exactly one."""
    return 4 * round(a1 * 2 ** (COEFFICIENT_BITS - 2)), 4 * round(a2 * 2 ** (COEFFICIENT_BITS - 2))


def _notch(settings: PathSettings, hop: int, lookahead: int) -> Notch:
    fs, hop_hz = settings.fs, settings.fs / hop
    seconds = (np.arange(2 * hop) - hop + 0.5) / fs
    harmonics = max(min(settings.harmonics, math.ceil(fs / 2 / min(MAINS_HZ)) - 1), 1)
    hz = np.outer(MAINS_HZ, np.arange(harmonics) + 1)
    # The fundamental is followed to its alias; harmonics that high rarely pass a front end.
    is_followed = (np.arange(harmonics) == 0) | (hz < fs / 2 - 2 * settings.notch_hz)
    tones = is_followed[..., None] * np.exp(1j * (2 * np.pi * hz[..., None] * seconds))
    analysis, synthesis = mains_carriers(tones, is_own_image=abs(hz - fs / 2) < settings.notch_hz)
    return Notch(
        analysis_q15=analysis,
        synthesis_q14=synthesis,
        phase_steps=phase_steps(hop_hz),
        max_offset=round(MAX_MAINS_OFFSET_HZ / hop_hz * 65536),
        filter=low_pass(
            settings.notch_hz, 2, hop_hz, lookahead=lookahead, min_taps=MIN_NOTCH_TAPS, droop=False
        ),
    )


def _within(centres_hz: Floats, low_hz: float, high_hz: float) -> tuple[int, ...]:
    """The components whose centre is in a band. The hum, component 0, has no centre."""
    return tuple((np.flatnonzero((centres_hz > low_hz) & (centres_hz <= high_hz)) + 1).tolist())
