"""What a model says about itself. docs/design.md describes the format."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from ecg_edge._core.front_end import FRONT_ENDS, REVISIONS, FrontEnd
from ecg_edge._core.library import FEATURES, MAX_RATE_HZ, MIN_RATE_HZ, SETTINGS, constant
from ecg_edge._errors import InputError

FORMAT_VERSION = 2
METADATA_NAME = "ecg_edge"
AAMI_CLASSES = tuple("NSVFQ")
_MAX_EXCERPT_S = 120
_MAX_BASELINE_LEVEL = 15


def refuse_newer(name: str, what: str) -> InputError:
    return InputError(f"{name} has {what}, which this version does not know. Upgrade ecg-edge.")


def _unknown_parts(front_end: Mapping[str, Any], settings: Mapping[str, float]) -> list[str]:
    name, revision = front_end["name"], front_end.get("revision", 1)
    if revision > REVISIONS.get(name, 0):
        return [f"the front end {name!r} in revision {revision}"]
    options = [field.name for field in fields(FrontEnd)]
    return [
        *(f"the front end option {key!r}" for key in front_end if key not in options),
        *(f"the feature {key!r}" for key in front_end.get("features", ()) if key not in FEATURES),
        *(f"the setting {key!r}" for key in settings if key not in SETTINGS),
    ]


def _is_sound(front: FrontEnd, classes: tuple[str, ...]) -> bool:
    if front.revision < 1 or not 2 <= len(classes) <= constant("MAX_OUTPUTS"):
        return False
    if front.name == "context":
        if not front.has_stream_net and any(FEATURES[name].group == "stream" for name in front.features):
            return False
        return front.length == 0 and classes == AAMI_CLASSES and len(set(front.features)) == len(front.features)
    if front.name in FRONT_ENDS:
        return front.length == 0 and not front.features
    return (
        MIN_RATE_HZ <= front.rate <= MAX_RATE_HZ
        and 0 <= front.before < front.length <= _MAX_EXCERPT_S * front.rate
        and front.baseline_level in range(_MAX_BASELINE_LEVEL + 1)
        and not front.features
    )


def understand(name: str, metadata: Mapping[str, Any]) -> tuple[FrontEnd, tuple[str, ...], dict[str, float]]:
    """The front end, classes and settings. Entries that format 1 lacks get the values that were fixed in it."""
    if unknown := _unknown_parts(metadata["front_end"], metadata.get("settings", {})):
        raise refuse_newer(name, unknown[0])
    front_end, classes = FrontEnd(**metadata["front_end"]), tuple(map(str, metadata["classes"]))
    if not _is_sound(front_end, classes):
        raise ValueError("its front end or classes make no sense")
    settings = {key: float(metadata.get("settings", {}).get(key, setting.usual)) for key, setting in SETTINGS.items()}
    if not all(map(math.isfinite, settings.values())) or settings["af_evidence"] <= 0:
        raise ValueError("its settings make no sense")
    return front_end, classes, settings


def front_end_entry(front_end: FrontEnd) -> dict[str, Any]:
    return {key: value for key, value in asdict(front_end).items() if value}


def in_current_format(name: str, metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Convert metadata of any known format to the current one, with all defaults written out."""
    front_end, _, settings = understand(name, metadata)
    kept = {key: value for key, value in metadata.items() if key not in ("crc32", "file_crc32")}
    return {**kept, "format": FORMAT_VERSION, "front_end": front_end_entry(front_end), "settings": settings}
