"""Turns blocks into the chunks that the page draws, and keeps those of the last minute."""

import threading
from collections import Counter, deque
from typing import Any

import msgspec
import numpy as np

from ecgtm.explain.rules import gain_rules, head_rules, part_rules
from ecgtm.layout import status_layout
from ecgtm.model.beats.features import PVC_CLASSES
from ecgtm.model.part import Outcomes, Status
from ecgtm.model.trigger import TOO_HIGH_BPM
from ecgtm.monitor.blocks import Block, LiveSource
from ecgtm.reference.clauses import fired
from ecgtm.reference.fixed import ints
from ecgtm.report.decisions import rules_for_page
from ecgtm.stream import GATE_OPEN, INTENSITY_STEPS_PER_DB, NOISE_KINDS

KEPT_S = 80  # a minute, and the paper's width before it
DECIMALS = 4
_BEAT_LETTERS = {PVC_CLASSES[0]: "N", "unreadable": "Q"}  # the other labels are PVCs


class Feed:
    """One thread adds blocks while others read. Times are those of the cleaned signal."""

    def __init__(self, source: LiveSource) -> None:
        self.source, model = source, source.model
        self.seconds = self.lost_s = 0.0
        self.compared = self.mismatches = 0
        self.fault, self.has_ended = "", False
        self._pools = [
            (model.heads, "rate the noise and open the gate", head_rules(model)),
            (model.gains, "say how much of each band is kept", gain_rules(model)),
            *((p.pool, p.role.job, part_rules(model.path, p)) for p in model.part_pools.values()),
        ]
        self._delayed_raw = np.full(model.delay_samples, np.nan)
        self._next_sample = -model.delay_samples
        self._chunks: deque[tuple[int, msgspec.Raw]] = deque()
        self._lock = threading.Lock()

    def content(self) -> dict[str, Any]:
        """What stays the same for as long as the page is open."""
        source = self.source
        no_hops = {word.name: ints([]) for word in status_layout(source.model)}
        return {
            "model": {"gateOpen": GATE_OPEN},
            "traces": {
                "amplitude": 1,
                "rateHz": source.model.fs,
                "unitSize": source.unit_size,
                "unitName": source.unit_name,
            },
            "pools": [{"job": job, "rules": rules_for_page(all_)} for _, job, all_ in self._pools],
            "decisions": list(self._outcomes(no_hops)),
            "noiseKinds": NOISE_KINDS,
            "tooHighBpm": TOO_HIGH_BPM,
            "keptS": KEPT_S,
        }

    def since(self, sample: int) -> bytes:
        """As JSON: the chunks that begin at `sample` or later, and the state of the source."""
        with self._lock:
            chunks = [chunk for first, chunk in self._chunks if first >= sample]
        counts = {"compared": self.compared, "mismatches": self.mismatches}
        state = {"fault": self.fault, "hasEnded": self.has_ended}
        return msgspec.json.encode({"chunks": chunks, **counts, **state})

    def add(self, block: Block) -> None:
        first, count, fs = self._next_sample, len(block.cleaned), self.source.model.fs
        before, self._delayed_raw = np.split(np.r_[self._delayed_raw, block.raw], [count])
        after = np.where(np.isnan(before), np.nan, block.cleaned)
        self._next_sample += count
        self.seconds += len(block.raw) / fs
        self.lost_s += np.isnan(block.raw).sum() / fs
        self.compared += block.compared
        self.mismatches += block.mismatches
        self.fault = block.fault
        if self._next_sample <= max(first, 0):
            return
        skipped = max(-first, 0)
        chunk = {
            "first": first + skipped,
            "before": before[skipped:].round(DECIMALS).tolist(),
            "after": after[skipped:].round(DECIMALS).tolist(),
            # In a gap the model sees a stand-in, which says nothing about the patient.
            **(self._findings(block) if block.status and np.isfinite(after).any() else {}),
        }
        with self._lock:
            self._chunks.append((first + skipped, msgspec.Raw(msgspec.json.encode(chunk))))
            while self._chunks[0][0] < first - KEPT_S * fs:
                self._chunks.popleft()

    def _findings(self, block: Block) -> dict[str, Any]:
        model, status = self.source.model, block.status
        outcomes = self._outcomes(status)
        last_hop_ends = self._next_sample - block.samples_after_status
        hop_starts = last_hop_ends + model.hop * np.arange(-len(status["gate"]), 0)
        return {
            "status": {name: int(column[-1]) for name, column in status.items()},
            "noiseDb": {
                kind: float(status[kind][-1] / INTENSITY_STEPS_PER_DB) for kind in NOISE_KINDS
            },
            "outcomes": {
                decision: [answer for answer, hops in answers.items() if hops.any()]
                for decision, answers in outcomes.items()
            },
            "beats": [
                {"timeS": place / model.fs, "label": _BEAT_LETTERS.get(label, "V")}
                for label, hops in outcomes.get("label", {}).items()
                for place in (hop_starts - status["beat_age"])[hops].tolist()
            ],
            "fired": self._firings(block),
        }

    def _outcomes(self, status: Status) -> Outcomes:
        parts = self.source.model.running_parts.values()
        return {name: hops for part in parts for name, hops in part.outcomes(status).items()}

    def _firings(self, block: Block) -> dict[str, int]:
        """How often each clause fired, by its id."""
        counts = Counter[str]()
        for pool, _, rules in self._pools:
            for features in (rows for voter, rows in block.votes if voter is pool):
                if pool is self.source.model.gains:  # which a device skips while the gate is shut
                    features = features[block.status["gate"] > 0]
                counts.update(rules[at].id for at in np.nonzero(fired(pool, features))[1])
        return dict(counts)
