"""The default recipe's signal path, with changes."""

from msgspec.structs import replace

from ecgtm.trainer.settings import PRESETS


def path_settings(preset="default", **changes):
    return replace(PRESETS[preset].path, **changes)
