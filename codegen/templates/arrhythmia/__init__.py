"""What the C of the arrhythmias takes from Python."""

from ecgtm.codegen.defines import Defines, defined_in, named
from ecgtm.codegen.parts import PartCode
from ecgtm.model.arrhythmia import EPISODE_KINDS, Arrhythmia
from ecgtm.model.arrhythmia import features as described
from ecgtm.model.schema import SignalPath
from ecgtm.reference.arrhythmia import atrial, episodes, features, rate, ventricular
from ecgtm.stream import LIMIT_RANGES, Options

CODE_BYTES = 4200
STATE_BYTES = 700


def part_code(path: SignalPath, part: Arrhythmia) -> PartCode:
    sizes: Defines = {
        "AF_FEATURES": (len(described.AF_FEATURES), "features: of the last beats, for AF"),
        "VT_FEATURES": (len(described.VENTRICULAR_FEATURES), "features: for VT and VF"),
        "DECISIONS": (len(part.POOLS), "pools: AF, a run, VT or VF that lasts, and VF"),
        "GAP_DELAY_HOPS": (path.front_hops, "hops: from the input to the front"),
        **named(described, "RUN_BEATS"),
        **named(atrial, "RR_HISTORY"),
        **named(ventricular, "RUN_MEASURES"),
        **named(rate, "FAST_BEATS"),
    }
    constants: Defines = {
        **defined_in(described, atrial, ventricular, features, rate, episodes),
        "INTERVAL_FEATURES": (len(described.INTERVAL_FEATURES), "features: of the RR intervals"),
        "LABEL_FEATURES": (len(described.LABEL_FEATURES), "features: of the beats' labels"),
        "HORIZON_SAMPLES": (rate.horizon_hops(path) * path.hop, "samples: to the newest beats"),
        "STAGE_FS": (path.fs, "samples a second: of the stages"),
    }
    context = {
        "kinds": EPISODE_KINDS,
        "run_columns": described.RUN_COLUMNS,
        "limits": Options().limits,
        "ranges": LIMIT_RANGES,
    }
    return PartCode(sizes, constants, context, CODE_BYTES, STATE_BYTES)
