"""The 5 s epoch: what the pipeline returns and the store keeps."""

import numpy as np
from numpy.typing import NDArray

GRID_HZ = 50
EPOCH_S = 5
EPOCH_SLOTS = GRID_HZ * EPOCH_S
STANDARD_GRAVITY_MPS2 = 9.80665

# docs/outputs.md describes each column. Later releases may add columns, so use them by name.
EPOCH_DTYPE = np.dtype(
    [
        ("start_s", np.int64),
        ("era", np.int64),
        ("observed", np.float64),
        ("counts_x", np.int64),
        ("counts_y", np.int64),
        ("counts_z", np.int64),
        ("counts_vm", np.float64),
        ("band_counts", np.float64),
        ("enmo_mg", np.float64),
        ("steps", np.int64),
        ("cadence_spm", np.float64),
        ("carried", np.int64),
        ("rotation_dps", np.float64),
        ("samples", np.int64),
        ("clipped", np.int64),
    ]
)
EPOCH_COLUMNS = EPOCH_DTYPE.names or ()

Epochs = NDArray[np.void]
"""A structured array of ``EPOCH_DTYPE``: ``epochs["steps"]`` is a column, ``epochs[0]`` a row."""

_INTEGERS = np.flatnonzero([EPOCH_DTYPE[name].kind == "i" for name in EPOCH_COLUMNS])


def as_epochs(rows: NDArray[np.float64]) -> Epochs:
    """Convert (n, columns) numbers at once, which is far faster than a column at a time."""
    words = rows.copy()
    words.view(np.int64)[:, _INTEGERS] = rows.take(_INTEGERS, axis=1)
    return words.view(EPOCH_DTYPE)[:, 0]
