"""Recordings on the pipeline's grid, cut into stretches of one class."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...cython_ext import upright
from ...cython_ext.arrays import Float32, Float64, Int64
from ...edge.epochs import EPOCH_SLOTS, GRID_HZ
from ...edge.grid import frames_of
from ..layout import Recording
from .labels import LabelMap, class_of, unmapped

_STRETCH = np.dtype(
    [("start", np.int64), ("length", np.int64), ("name", "O"), ("dataset", "O"), ("person", "O")]
)


@dataclass(frozen=True)
class Corpus:
    acc_mps2: Float32  # (slots, 3): all stretches, end to end
    stretches: np.ndarray  # `name` is the class, or "" for none
    unmapped_labels: tuple[str, ...] = ()

    @classmethod
    def of(cls, recordings: Iterable[Recording], label_map: LabelMap | None) -> Self:
        parts, stretches, start = [np.empty((0, 3), np.float32)], [], 0
        missed: set[str] = set()
        for recording in recordings:
            missed |= unmapped(recording, label_map)
            for name, acc in _stretches(recording, label_map):
                parts.append(acc)
                stretches.append((start, len(acc), name, recording.dataset, recording.person_id))
                start += len(acc)
        return cls(np.concatenate(parts), np.array(stretches, _STRETCH), tuple(sorted(missed)))

    def names(self, column: str) -> list[str]:
        return sorted(set(self.stretches[column]) - {""})

    def where(self, column: str, values: Iterable[str]) -> Self:
        wanted = set(values)
        kept = np.array([value in wanted for value in self.stretches[column]], bool)
        return replace(self, stretches=self.stretches[kept])

    def minutes(self) -> float:
        return float(self.stretches["length"].sum()) / GRID_HZ / 60

    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.acc_mps2.data)
        digest.update(repr(self.stretches.tolist()).encode())
        return digest.hexdigest()

    def cut(
        self, rows: Int64, offsets: Float64, speeds: Float64, slots: int = EPOCH_SLOTS
    ) -> Float32:
        """Return (n, slots, 3) windows. A stretch too short repeats, as in the pipeline."""
        starts, lengths = (self.stretches[column][rows, None] for column in ("start", "length"))
        places = offsets[:, None] + speeds[:, None] * np.arange(slots)
        before = places.astype(np.int64)
        share = (places - before).astype(np.float32)[..., None]
        earlier, later = (self.acc_mps2.take(starts + (before + i) % lengths, 0) for i in (0, 1))
        windows: Float32 = earlier + (later - earlier) * share
        return windows

    def tiles(self) -> tuple[Float32, Int64]:
        """Return the windows that tile each stretch, in order, and the stretch of each."""
        counts = np.maximum(self.stretches["length"] // EPOCH_SLOTS, 1)
        rows = np.repeat(np.arange(len(counts)), counts)
        offsets = (np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]) * float(EPOCH_SLOTS)
        return self.cut(rows, offsets, np.ones(len(rows))), rows


def _stretches(recording: Recording, label_map: LabelMap | None) -> Iterable[tuple[str, Float32]]:
    frames, keys = frames_of(recording.batch)
    acc = frames.reshape(-1, frames.shape[2])[:, :3]
    names, class_index = np.unique(
        [class_of(label, recording.position, label_map) for label in recording.labels],
        return_inverse=True,
    )
    kind = np.where(np.isnan(acc[:, 0]), -1, class_index[recording.slot_labels(keys[:, 0]).ravel()])
    starts = np.union1d(
        np.flatnonzero(np.diff(kind, prepend=-2)),
        (np.flatnonzero(np.diff(keys[:, 0]) != 1) + 1) * EPOCH_SLOTS,
    )
    for first, stop in zip(starts, [*starts[1:], len(acc)], strict=False):
        if kind[first] >= 0 and stop - first >= upright.MIN_OBSERVED_SLOTS:
            yield str(names[kind[first]]), acc[first:stop].copy()
