"""Labels a whole recording, and keeps its signal and its labels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecg_edge import Event, InputError
from ecg_edge.toolkit import LOOK, Beats, Doubles, Item, Summary, load_model, summarise, watch_screen
from ecg_host.labelling.labeller import Labeller, Labelling
from ecg_host.readers.recording import Recording
from ecg_host.study.excerpts import Excerpts
from ecg_host.study.labels import Labels


class Study:
    """`labels` are the model's. `watch` is shown the Monitor's items as they come. Close it when done."""

    def __init__(
        self, recording: Recording, labeller: Labeller, watch: Callable[[list[Item]], object] | None = None
    ) -> None:
        self.model = load_model(labeller.model)
        if self.model.front_end.name == "segment":
            raise InputError(f"{self.model.name} labels segments, and this needs a model that labels beats")
        self.recording, self.rate, self.thresholds = recording, recording.rate, labeller.thresholds
        self.excerpts = Excerpts(recording.rate, recording.millivolts or 1)
        self.run = Labelling(replace(recording, blocks=self.excerpts.keep(recording.blocks)), labeller)
        parts, events, looks = [], [], [np.zeros(0, LOOK)]
        watch_screen(self.run.monitor, lambda _, new: looks.append(new))
        try:
            for items in self.run:
                parts.append(Beats.among(items))
                events += [item for item in items if isinstance(item, Event) and item.end is not None]
                if watch:
                    watch(items)
        except BaseException:
            self.close()
            raise
        beats = Beats.join(parts)
        events.sort(key=lambda event: event.start)
        self.samples, self.seconds = self.run.samples, self.run.seconds
        self._summary = self.run.summary()
        self.labels = Labels(beats, events, np.concatenate(looks), np.zeros(len(beats), bool))

    def close(self) -> None:
        self.excerpts.close()

    def _tallied(self, labels: Labels) -> tuple[Summary, Doubles]:
        return summarise(labels.beats, labels.events, labels.looks, self.samples, self.rate, self.thresholds)

    def summary(self, labels: Labels) -> Summary:
        return self._summary if labels is self.labels else self._tallied(labels)[0]

    def normal_intervals(self, labels: Labels) -> Doubles:
        """For each beat, the NN interval up to it in ms, or NaN."""
        return self._tallied(labels)[1]
