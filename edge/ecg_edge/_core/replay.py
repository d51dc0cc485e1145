"""Runs stored labels through the core's timeline and tally, which a model's go through as they come."""

from collections.abc import Sequence
from ctypes import byref, pointer
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core import structs
from ecg_edge._core.library import KINDS, lib
from ecg_edge._core.structs import ITEM, Items
from ecg_edge._core.thresholds import Thresholds, for_core
from ecg_edge._items import QUALITY_KINDS, Event

# What is given of the time up to a beat, as bits: see replay.c.
TIMED, UNTIMED, UNREADABLE = 1, 2, 4
# A first guess at the room that the events need. With too little, the labels are replayed twice.
_USUAL_ROOM, _BEATS_AN_EVENT = 4096, 4
_KIND_NUMBERS = {kind: number for number, kind in enumerate(KINDS)}
# A beat on the edge of one of these is outside it. One on the edge of any other event belongs to it.
_BETWEEN_BEATS = [_KIND_NUMBERS[kind] for kind in (*QUALITY_KINDS, "pause", "vf")]


@dataclass(frozen=True)
class Stored:
    """A recording of `length` samples. `roles` are the codes of its beats' AAMI letters."""

    samples: NDArray[np.int64]
    roles: NDArray[np.uint8]
    intervals: NDArray[np.uint8]
    events: Sequence[Event]
    length: int
    rate: float
    thresholds: Thresholds


def _edges(stored: Stored) -> tuple[Items, NDArray[np.int64]]:
    """Two items for each event, in order of time, and the row of the beat that follows each."""
    rows = [(_KIND_NUMBERS[e.kind], e.start, e.end, e.uncertain, e.beats or 0, e.bpm or 0) for e in stored.events]
    whole = np.zeros(len(rows), ITEM)
    whole["kind"], starts, ends, whole["uncertain"], whole["beats"], whole["bpm"] = (
        np.array(rows, float).reshape(-1, 6).T
    )
    whole["start"], whole["end"] = np.round(starts * stored.rate), np.round(ends * stored.rate)
    whole["known_at"] = whole["end"]
    beginnings = whole.copy()
    beginnings["end"] = -1
    margin = np.where(np.isin(whole["kind"], _BETWEEN_BEATS), -0.25, 0.25) * (whole["end"] > whole["start"])
    places = np.concatenate([whole["start"] - margin, whole["end"] + margin])
    order = np.argsort(places, kind="stable")
    edge_rows = stored.samples.searchsorted(np.ceil(places[order]).astype(np.int64)).astype(np.int64)
    return np.concatenate([beginnings, whole])[order], edge_rows


def _for_core(stored: Stored, confidences: NDArray[np.floating], offsets: NDArray[np.floating]) -> structs.BindLabels:
    edges, edge_rows = _edges(stored)
    columns = (stored.samples, stored.roles, stored.intervals, confidences.astype("f4"), offsets.astype("f4"))
    arrays = [np.ascontiguousarray(array) for array in (*columns, edges, edge_rows)]
    counts = len(stored.samples), len(edges), stored.length
    labels = structs.BindLabels(
        *(a.ctypes.data for a in arrays), *counts, pointer(for_core(stored.thresholds)), stored.rate
    )
    labels.arrays = arrays  # so that they last as long as it does
    return labels


def _events(items: Items, rate: float) -> list[Event]:
    """Made a column at a time, since a week may have 100,000 of them."""
    is_counted = items["beats"] > 0
    columns = (
        np.array(KINDS, object)[items["kind"]],
        items["start"] / rate,
        items["end"] / rate,
        items["uncertain"].astype(bool),
        np.where(is_counted, items["beats"], np.array(None)),
        np.where(is_counted, items["bpm"].astype(float).round(1), np.array(None)),
    )
    return list(map(Event, *(column.tolist() for column in columns)))


def replay(stored: Stored) -> tuple[NDArray[np.bool_], list[Event]]:
    """Whether each beat's interval is known, and all the events but AF.

    The given events are the episodes that beats cannot show. `intervals` has one more row, for the time at the end.
    """
    labels, is_timed = _for_core(stored, np.zeros(0), np.zeros(0)), np.zeros(len(stored.samples), bool)
    found, count = np.zeros(0, ITEM), _USUAL_ROOM + len(stored.samples) // _BEATS_AN_EVENT
    while count > len(found):
        found = np.zeros(count, ITEM)
        count = lib.ecg_bind_replay(byref(labels), is_timed.ctypes.data, found.ctypes.data, len(found))
    return is_timed, _events(found[:count], stored.rate)


def tally(
    stored: Stored, confidences: NDArray[np.floating], offsets: NDArray[np.floating], opinion: structs.SecondOpinion
) -> tuple[structs.Summary, NDArray[np.bool_]]:
    """The summary, and which beats end an NN interval. All the events are given. `offsets` are in samples."""
    figures, is_nn = structs.Summary(), np.zeros(len(stored.samples), bool)
    labels = _for_core(stored, confidences, offsets)
    lib.ecg_bind_summarise(byref(labels), byref(opinion), is_nn.ctypes.data, byref(figures))
    return figures, is_nn
