"""Batches in, finished epochs out."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import Self

import numpy as np

from . import checkpoint
from .batch import Batch
from .epochs import EPOCH_COLUMNS, Epochs, as_epochs
from .errors import InputError
from .grid import FrameBlock, Gap, Grid, new_grid_state
from .measures import measure, new_measure_state
from .quality import Quality, quality_of
from .store import Store

_NO_ROWS = np.empty((0, len(EPOCH_COLUMNS)))


class Pipeline:
    """Turns FIFO batches into 5 s epochs and stores them.

    Each call commits its epochs together with the filters' state, or raises and changes nothing.
    A pipeline opened on the same store carries on exactly where the last one stopped, so after a
    crash it is always safe to deliver batches again.

    Args:
        path: the store's file, made if need be. With None the store is in memory.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.store = Store(path, create=True)
        self._lock = threading.Lock()
        self._stale = True
        try:
            self._load()
        except BaseException:
            self.store.close()
            raise

    def push(self, batch: Batch | bytes | bytearray | memoryview) -> Epochs:
        """Take a batch, as arrays or packed, and return the epochs that it finishes.

        An epoch is finished when two more have been seen, because a walk is only recognised
        some steps after it began.
        """
        if isinstance(batch, bytes | bytearray | memoryview):
            batch = Batch.unpack(batch)
        elif not isinstance(batch, Batch):
            raise InputError(f"push takes a Batch or its packed bytes, not {type(batch).__name__}")
        return self._advance(lambda: self._grid.push(batch), finish=False)

    def finish(self) -> Epochs:
        """End a recording: return the last epochs without waiting for what would follow them."""
        return self._advance(lambda: [self._grid.finish()], finish=True)

    def quality(self) -> Quality:
        """Return what was dropped, repaired and learnt since the store was made."""
        with self._lock:
            self._load()
            return quality_of(self._state)

    def close(self) -> None:
        """Release the store. Unfinished epochs stay in it, for the next pipeline to finish."""
        with self._lock:
            self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _load(self) -> None:
        """Go back to the committed state, if the one in memory has run ahead of it."""
        if self._stale:
            self._revision, saved = self.store._checkpoint()
            self._state = new_grid_state() | new_measure_state()
            if saved is not None:
                self._state |= checkpoint.decode(saved)
            self._grid = Grid(self._state)
            self._stale = False

    def _advance(self, blocks: Callable[[], Iterable[FrameBlock]], *, finish: bool) -> Epochs:
        with self._lock:
            self._load()
            self._stale = True
            parts = [_NO_ROWS]
            gaps: list[Gap] = []
            for block in blocks():
                gaps += block.gaps
                if len(block.frames) or finish:
                    parts.append(measure(self._state, block.frames, block.keys, finish=finish))
            rows = np.concatenate(parts)
            self.store._commit(self._revision, checkpoint.encode(self._state), rows, gaps)
            self._revision += 1
            self._stale = False
            return as_epochs(rows)
