"""What a model for one wearer learns from: their reviewed beats, and simulated hearts that it must not forget."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from ecg_edge.toolkit import Floats, Model, describe_beats, stream_net
from ecg_train.data.augmentation.augment import NOISE_RATE
from ecg_train.data.pairing import pair_beats
from ecg_train.data.records import AAMI, Indices, Record, inside
from ecg_train.data.scenes.made import heartless_scene, simulated_scene
from ecg_train.data.simulation.hearts import Heart, Random, drawn_heart, recorded_heart, with_foci
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.simulation.rhythms import DANGERS, with_danger
from ecg_train.data.targets import ARTEFACT, KINDS

_HEARTS, _SCENES, _HEARTLESS_SCENES, _OF_EACH_DANGER = 6, 120, 12, 24
_MOTION_HZ, _MOTION_S = (1, 9), 120
_HISS = 0.01


@dataclass(frozen=True)
class Wearer:
    """One lead. `reviewed` says which of the record's beats a person decided, and `artefacts` are samples that they
    said are no beats. The other beats have a model's labels, and teach nothing.
    """

    record: Record
    reviewed: NDArray[np.bool_]
    artefacts: Indices

    def until(self, end: int) -> "Wearer":
        """With nothing known from that sample on."""
        kept = self.record.beats < end
        beats, symbols = self.record.beats[kept], self.record.symbols[kept]
        record = replace(self.record, leads=self.record.leads[:, :end], beats=beats, symbols=symbols)
        return Wearer(record, self.reviewed[kept], self.artefacts[self.artefacts < end])

    def kinds_at(self, peaks: Indices) -> NDArray[np.str_]:
        """The one of KINDS that the review gives each detection, or "" where it does not say.

        Between two reviewed beats, whatever is not labelled is no beat.
        """
        record = self.record
        following, is_reviewed = record.beats.searchsorted(peaks), np.append(self.reviewed, False)
        kinds = np.where(is_reviewed[following - 1] & is_reviewed[following], ARTEFACT, "")
        rejected = pair_beats(self.artefacts, peaks, record.rate)
        kinds[rejected[(rejected >= 0).all(axis=1), 1]] = ARTEFACT
        pairs = pair_beats(record.beats, peaks, record.rate)
        listed, found = pairs[(pairs >= 0).all(axis=1)].T
        kinds[found] = np.where(self.reviewed[listed], [AAMI[symbol] for symbol in record.symbols[listed]], "")
        return np.where(inside(peaks, record.flutter), "", kinds)

    def hearts(self, random: Random) -> list[Heart]:
        cut = (recorded_heart(self.record, 0, random) for _ in range(_HEARTS))
        return [heart for heart in cut if heart and np.isfinite([heart.usual, *heart.foci]).all()]


def own_examples(wearer: Wearer, model: Model) -> tuple[Floats, Indices]:
    """The values of each detection that the review has settled, and its index in KINDS."""
    record = wearer.record
    detections, values = describe_beats(record.leads[0], record.rate, model.front_end, stream_net(model))
    kinds = wearer.kinds_at(detections["start"])
    return values[kinds != ""], np.array([KINDS.index(kind) for kind in kinds[kinds != ""]], np.int64)


def rehearsal(hearts: list[Heart], model: Model, random: Random) -> Floats:
    """The values of beats in every simulated rhythm, many of them with the wearer's own waves."""
    motion = sosfilt(
        butter(2, _MOTION_HZ, "bandpass", fs=NOISE_RATE, output="sos"), random.normal(size=_MOTION_S * NOISE_RATE)
    )
    recorded, net = Recorded([motion / motion.std()]), stream_net(model)
    scenes = [simulated_scene(number, hearts, recorded, random) for number in range(_SCENES)]
    scenes += [heartless_scene(number, recorded, random) for number in range(_HEARTLESS_SCENES)]
    return np.concatenate([describe_beats(scene.signal, scene.rate, model.front_end, net)[1] for scene in scenes])


def dangers(hearts: list[Heart], random: Random) -> Iterator[Record]:
    """Runs of VT and pauses, each named after its kind. Half are in the wearer's own heart, if it could be cut out."""
    for danger in DANGERS:
        for number in range(_OF_EACH_DANGER):
            heart = hearts[number // 2 % len(hearts)] if hearts and number % 2 else drawn_heart(random)
            record = with_danger(with_foci(heart, [], random), danger, random)
            yield replace(record, leads=(record.leads + random.normal(0, _HISS, record.leads.shape)).astype(np.float32))


def beats_of_vt(hearts: list[Heart], model: Model, random: Random) -> Floats:
    """The values of the V beats of other dangers than those that the model is checked on."""
    wearers = (Wearer(made, np.ones(len(made.beats), bool), made.beats[:0]) for made in dangers(hearts, random))
    examples = (own_examples(wearer, model) for wearer in wearers)
    return np.concatenate([values[kinds == KINDS.index("V")] for values, kinds in examples])
