"""Describes a model's front end, which turns the signal into its input."""

from dataclasses import dataclass
from functools import cached_property

from ecg_edge._core.library import FEATURES, constant

# The front ends that are in the C core, with their numbers there, and the newest revision of each.
FRONT_ENDS = {"window": constant("FRONT_WINDOW"), "context": constant("FRONT_CONTEXT")}
REVISIONS = {"window": 1, "context": 3, "excerpt": 1, "segment": 1}
WAVE_POINTS, WAVE_CHANNELS = constant("WAVE_POINTS"), constant("WAVE_CHANNELS")
WAVE_VALUES = WAVE_POINTS * WAVE_CHANNELS
FIRST_FEATURES = tuple(FEATURES)[: constant("CONTEXT_FEATURES")]
SUMMARY_POINTS = 50
# What a context model scores, from revision 2 on, besides its classes: see ecg_model.h.
EXTRA_OUTPUTS = ("artefact", "no_af", "af")


@dataclass(frozen=True)
class FrontEnd:
    """How the signal becomes a model's input.

    `window` and `context` are in the C core. A `context` is a beat's wave and then its `features`, which are names from
    the core's table. Its revision 2 warms up, learning the usual beat before it outputs the first one. Its
    revision 3 has no wave, and has a network on the stream, whose outputs are among its features.

    An `excerpt` is `length` samples at `rate` that start `before` samples ahead of an R peak, and a `segment` is each
    successive `length` samples. Both are denoised with `wavelet`, a name or low-pass taps, if there is one, and then
    z-scored. Unless `baseline_level` is 0, the wavelet approximation at that level is subtracted as baseline wander.
    With `summary`, the model gets statistics that do not depend on the positions of the beats.
    """

    name: str
    rate: float = 0
    length: int = 0
    before: int = 0
    wavelet: str | list[float] | None = None
    baseline_level: int = 0
    summary: bool = False
    revision: int = 1
    features: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        features = self.features or (FIRST_FEATURES if self.name == "context" else ())
        object.__setattr__(self, "features", tuple(features))

    @property
    def extra_outputs(self) -> tuple[str, ...]:
        return EXTRA_OUTPUTS if self.name == "context" and self.revision > 1 else ()

    @property
    def has_stream_net(self) -> bool:
        return self.name == "context" and self.revision >= 3

    @cached_property
    def rows(self) -> bytes:
        """Where the features are in the core's table."""
        return bytes(map(list(FEATURES).index, self.features))

    @property
    def core_size(self) -> int:
        """How many values the core gives for each beat."""
        if self.has_stream_net:
            return len(self.features)
        return {"window": constant("WINDOW_VALUES"), "context": WAVE_VALUES + len(self.features)}.get(self.name, 0)

    @property
    def size(self) -> int:
        return 3 * SUMMARY_POINTS if self.summary else self.length or self.core_size
