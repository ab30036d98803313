"""What was wrong with a lead, in plain words, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.beats import FoundBeats
from ecgtm.cleaning.cleaned import Cleaned
from ecgtm.explain.times import duration
from ecgtm.model.quality.features import QUALITIES
from ecgtm.report.seconds import UNKNOWN, Seconds
from ecgtm.stream import NOISE_KINDS

# Noise with about a fifth of the ECG's amplitude, and with as much as the ECG.
NOTICEABLE_DB, STRONG_DB = -14, 0
# Noise is worth acting on from this share of the time, or of the time at `STRONG_DB`.
ADVISED_SHARE, ADVISED_STRONG_SHARE = 0.05, 0.01
CLEAN_SHARE = 0.9

TITLES = {
    "drift": "Baseline drift",
    "motion": "Motion artefact",
    "muscle": "Muscle noise",
    "mains": "Mains hum",
}
ADVICE = {
    "drift": "Clean and dry the skin, use fresh electrodes, and give them a few minutes to settle.",
    "motion": "Check the electrodes' contact, and fix the cables so that they cannot pull on them.",
    "muscle": "Have the wearer relax and keep warm, or move the electrodes off large muscles.",
    "mains": "Check the grounding and the reference electrode; keep cables clear of power cords.",
}


@dataclass(frozen=True)
class Finding:
    """One kind of noise. `worst_s` is None if it was never noticeable, `advice` if it was rare."""

    kind: str
    title: str
    severity: str
    share: float
    text: str
    worst_s: float | None
    advice: str | None


@dataclass(frozen=True)
class Summary:
    verdict: str
    details: list[str]
    findings: list[Finding]
    beats: str | None = None
    first_pvc_s: float | None = None


def percent(share: float) -> str:
    """Never rounds to none or all."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1 %" if share < 0.5 else "over 99 %"
    return f"{100 * share:.0f} %"


def summarize(cleaned: Cleaned, seconds: Seconds, beats: FoundBeats | None) -> Summary:
    """Shares of noise are of the seconds that hold a signal."""
    has_signal = seconds[NOISE_KINDS[0]] != UNKNOWN
    if not has_signal.any():
        advice = "It is flat, clipped or missing throughout. Check the electrodes and the cable."
        return Summary("This lead holds no signal.", [advice], [])
    findings = [_finding(cleaned, kind, seconds, has_signal) for kind in NOISE_KINDS]
    untouched = float(np.mean(seconds["gate"][has_signal] == 0))
    details = [_untouched_text(untouched), *_quality_text(seconds["quality"]), *_faults(cleaned)]
    summary = Summary(_verdict(findings, seconds), details, findings)
    if beats is None:
        return summary
    pvcs_s = beats.samples[beats.labels == "V"] / beats.fs
    first_pvc_s = float(pvcs_s[0]) if len(pvcs_s) else None
    text = _beats_text(beats, seconds["quality"][pvcs_s.astype(np.int64)])
    return replace(summary, beats=text, first_pvc_s=first_pvc_s)


def _finding(
    cleaned: Cleaned, kind: str, seconds: Seconds, has_signal: NDArray[np.bool_]
) -> Finding:
    levels, title = seconds[kind], TITLES[kind]
    share, strong = (float(np.mean(levels[has_signal] >= db)) for db in (NOTICEABLE_DB, STRONG_DB))
    if not share:
        return Finding(kind, title, "none", 0.0, "None to speak of.", None, None)
    worst = int(np.argmax(levels))
    if kind == "mains":
        hop = int(cleaned.lead.model_index((worst + 0.5) * cleaned.lead.channel.fs))
        hop //= cleaned.model.hop
        title += f", {cleaned.status(hop, hop + 1)[0, cleaned.status_names.index('mains_hz')]} Hz"
    text = f"Noticeable {percent(share)} of the time"
    text += f", and as large as the ECG for {percent(strong)}." if strong else "."
    if strong >= ADVISED_STRONG_SHARE or share >= ADVISED_SHARE:
        severity = "strong" if strong >= ADVISED_SHARE else "mild"
        return Finding(kind, title, severity, share + strong, text, worst + 0.5, ADVICE[kind])
    return Finding(kind, title, "rare", share + strong, text, worst + 0.5, None)


def _verdict(findings: list[Finding], seconds: Seconds) -> str:
    causes = sorted((one for one in findings if one.advice), key=lambda one: -one.share)
    names = " and ".join(TITLES[one.kind].lower() for one in causes[:2])
    unusable = np.mean(seconds["quality"] == QUALITIES.index("unusable"))
    if unusable > 1 - CLEAN_SHARE:
        lost = f"{percent(float(unusable)).capitalize()} of this lead is unusable"
        return f"{lost}; its noise is mostly {names}." if causes else f"{lost}."
    if not causes:
        return "This lead is clean, or nearly so."
    strength = "heavy" if causes[0].severity == "strong" else "some"
    return f"This lead has {strength} noise, mostly {names}."


def _untouched_text(share: float) -> str:
    if share in (0, 1):
        return f"The denoiser {'left all of it untouched' if share else 'acted throughout'}."
    return f"The denoiser left {percent(share)} of it untouched."


def _quality_text(quality: NDArray[np.integer[Any]]) -> list[str]:
    if np.any(quality == UNKNOWN):
        return []
    words = ("good", "fit for rhythm alone", "unusable")
    shares = np.bincount(quality, minlength=len(QUALITIES)) / len(quality)
    parts = (f"{percent(share)} {word}" for word, share in zip(words, shares, strict=True) if share)
    return [f"Signal quality: {', '.join(parts)}."]


def _beats_text(beats: FoundBeats, qualities_at_pvcs: NDArray[np.integer[Any]]) -> str:
    figures = beats.summary()
    rate, readable = figures["heart_rate_bpm"], beats.labels[beats.is_in_burden]
    pvcs, unreadable = np.count_nonzero(readable == "V"), len(beats.labels) - len(readable)
    text = f"{figures['beats']:,} found" + (f", {rate:.0f} a minute." if rate else ".")
    if beats.is_too_fast or (beats.uncountable.any() and not rate):
        text += " The heart is too fast to count."
    if pvcs and figures["pvc_burden_percent"] is not None:
        text += f" {pvcs:,} ventricular (V), or {figures['pvc_burden_percent']:.1f} %"
        text += f" of the {len(readable):,} readable beats"
        doubtful = np.count_nonzero(qualities_at_pvcs == QUALITIES.index("rhythm"))
        text += (
            f"; {doubtful:,} of the V beats are in noise, which can mimic one." if doubtful else "."
        )
    elif rate and not figures["pvcs"]:
        text += " None ventricular."
    if unreadable:
        text += f" {unreadable:,} unreadable (Q), or in unusable seconds."
    return text


def _faults(cleaned: Cleaned) -> Iterator[str]:
    if len(marked := cleaned.lead.marks.marked):
        total_s = int(marked.lengths.sum()) / cleaned.lead.channel.fs
        time = duration(total_s) if total_s >= 1 else "under 1 s"
        places = "1 place" if len(marked) == 1 else f"{len(marked)} places"
        advice = "look for a loose electrode, an overloaded input or lost packets"
        yield f"It is missing, flat or clipped for {time}, in {places}: {advice}."
    if count := len(cleaned.lead.marks.plateaus):
        peaks = "1 peak is" if count == 1 else f"{count:,} peaks are"
        yield f"{peaks} clipped: lower the amplifier's gain."
