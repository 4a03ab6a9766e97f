"""The 5 s epoch: what the pipeline returns and the store keeps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cython_ext import tabulate

GRID_HZ = 50
EPOCH_S = 5
EPOCH_SLOTS = GRID_HZ * EPOCH_S
STANDARD_GRAVITY_MPS2 = 9.80665
MAX_CLASS_NAME = 32

_INTEGERS = (
    "start_s", "era", "counts_x", "counts_y", "counts_z", "steps", "carried", "samples", "clipped",
    "bundle_version", "profile_version", "gait_unusual", "gait_event", "gait_version",
)  # fmt: skip
MEASURE_COLUMNS = tabulate.COLUMNS
ENERGY_COLUMNS = (
    "met", "met_lower", "met_upper", "kcal", "kcal_lower", "kcal_upper", "resting_kcal_min",
    "heart_rate_bpm", "profile_version",
)  # fmt: skip
LATENTS = 3
MOTION_COLUMNS = (*(f"latent_{n + 1}" for n in range(LATENTS)), "surprise")
GAIT_COLUMNS = ("gait_score", "gait_unusual", "gait_event", "gait_version")
NUMBER_COLUMNS = (
    *MEASURE_COLUMNS, "confidence", "bundle_version", *ENERGY_COLUMNS, *MOTION_COLUMNS,
    *GAIT_COLUMNS,
)  # fmt: skip
EPOCH_COLUMNS = (*NUMBER_COLUMNS, "activity")
# docs/outputs.md describes each column. Later releases may add columns, so use them by name.
EPOCH_DTYPE = np.dtype(
    [(name, np.int64 if name in _INTEGERS else np.float64) for name in NUMBER_COLUMNS]
    + [("activity", f"U{MAX_CLASS_NAME}")]
)

Epochs = NDArray[np.void]
"""A structured array of ``EPOCH_DTYPE``: ``epochs["steps"]`` is a column, ``epochs[0]`` a row."""

_INTEGER_PLACES = np.flatnonzero(np.isin(NUMBER_COLUMNS, _INTEGERS))
_ABSENT = np.where(np.isin(NUMBER_COLUMNS, _INTEGERS), 0, np.nan)


class Rows(NamedTuple):
    """Epochs on their way to the store, in the form that is quickest to write."""

    numbers: NDArray[np.float64]  # the first of NUMBER_COLUMNS, as far as the models in use go
    activity: list[str] | None = None
    fills: NDArray[np.float64] | None = None  # for the gaps that these epochs settle

    def ending_with(self, last: NDArray[np.float64]) -> "Rows":
        """With the last of NUMBER_COLUMNS, and those between empty."""
        between = np.tile(_ABSENT[self.numbers.shape[1] : -last.shape[1]], (len(last), 1))
        return self._replace(numbers=np.hstack([self.numbers, between, last]))

    def as_epochs(self) -> Epochs:
        """Converts all the numbers at once, which is far faster than a column at a time."""
        words = np.zeros((len(self.numbers), EPOCH_DTYPE.itemsize // 8))
        given = self.numbers.shape[1]
        words[:, :given], words[:, given : len(_ABSENT)] = self.numbers, _ABSENT[given:]
        words.view(np.int64)[:, _INTEGER_PLACES] = words.take(_INTEGER_PLACES, axis=1)
        epochs = words.view(EPOCH_DTYPE)[:, 0]
        if self.activity:
            epochs["activity"] = self.activity
        return epochs
