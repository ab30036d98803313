"""What format version 1 has in place of this layer's `@versioned` functions. It must not change."""

from ecgtm.model.beats.features import VERSION1_FEATURES
from ecgtm.model.measures import matched_measures
from ecgtm.model.signal_path import SignalPath
from ecgtm.stream import Word

MATCH_KINDS = ("own", "match", "surprise", "unrest", "misfit")


def path_version(path: SignalPath) -> int:
    return 1


def template_components(path: SignalPath) -> list[int]:
    return []


def earlier_beat_measures(path: SignalPath) -> tuple[list[str], list[str]]:
    return [], ["phase", *matched_measures(path, MATCH_KINDS)]


def measure_words(path: SignalPath) -> list[Word]:
    return [Word("window", "slow measures digest"), Word("rhythm", "fast measures digest")]


def basic_features(path: SignalPath) -> int:
    return VERSION1_FEATURES


def pads_with_copy(path: SignalPath) -> bool:
    return False
