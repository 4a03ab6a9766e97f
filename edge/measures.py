"""From frames to epochs: every measure that needs no trained model."""

import numpy as np

from ..cython_ext import actigraph, band, calibration, enmo, frames, moments, rhythm, steps, wear
from ..cython_ext.arrays import Float32, Int64
from .checkpoint import State
from .epochs import EPOCH_DTYPE, EPOCH_S, EPOCH_SLOTS, Epochs

# The columns of a row in state["waiting"]. They are part of the store's format.
_COLUMNS = (
    "start_s", "era", "observed", "counts_x", "counts_y", "counts_z", "counts_vm", "band_counts",
    "enmo_mg", "carried", "rotation_dps", "samples", "clipped",
)  # fmt: skip


def new_measure_state() -> State:
    return {
        "spans": frames.new_span_state(),
        "actigraph": actigraph.new_state(),
        "band": band.new_state(),
        "calibration": calibration.new_state(),
        "wear": wear.new_state(),
        "rhythm": rhythm.new_state(),
        "steps": steps.new_state(),
        # A walk is recognised some steps in, so the newest epochs wait for their steps.
        "waiting": np.zeros((0, len(_COLUMNS))),
        "waiting_steps": np.zeros((0, 2)),
        "epochs_finished": np.zeros(1, np.int64),
    }


def measure(state: State, block: Float32, keys: Int64, *, finish: bool = False) -> Epochs:
    """Return the epochs that these frames finish. With ``finish``, none is left waiting."""
    spans = frames.find_spans(state["spans"], block, keys)
    table = np.concatenate([state["waiting"], _measure_frames(state, block, keys, spans)])
    tally = np.concatenate([state["waiting_steps"], np.zeros((len(block), 2))])
    peaks = rhythm.find_peaks(state["rhythm"], block, spans, finish)
    steps.credit_steps(state["steps"], peaks, tally, state["epochs_finished"][0])
    if finish:
        state["steps"] = steps.new_state()

    done = len(table) if finish else max(len(table) - steps.LOOKBACK_FRAMES, 0)
    state["waiting"], state["waiting_steps"] = table[done:], tally[done:]
    state["epochs_finished"] += done
    epochs = np.empty(done, EPOCH_DTYPE)
    for name, column in zip(_COLUMNS, table[:done].T, strict=True):
        epochs[name] = column
    step_count, step_time_s = tally[:done].T
    epochs["steps"] = step_count
    epochs["cadence_spm"] = 60 * step_count / np.maximum(step_time_s, 1e-9)
    return epochs


def _measure_frames(state: State, block: Float32, keys: Int64, spans: Int64) -> np.ndarray:
    found = moments.measure_frames(block, spans)
    slots, gyro_slots = found[:, moments.SLOTS], found[:, moments.GYRO_SLOTS]
    counts = actigraph.count_frames(state["actigraph"], block, spans)
    corrections = calibration.calibrate(state["calibration"], found)
    rotation_dps = np.degrees(found[:, moments.ROTATION_RADPS]) / np.where(
        gyro_slots > 0, gyro_slots, np.nan
    )
    columns = (
        keys[:, 0] * EPOCH_S,
        keys[:, 1],
        slots / EPOCH_SLOTS,
        *counts.T,
        np.sqrt((counts * counts).sum(axis=1)),
        band.count_frames(state["band"], block, spans),
        1000 * enmo.sum_frames(block, spans, corrections) / slots,
        wear.is_carried(state["wear"], found),
        rotation_dps,
        found[:, moments.SAMPLES],
        found[:, moments.CLIPPED],
    )
    return np.array(columns, np.float64).T
