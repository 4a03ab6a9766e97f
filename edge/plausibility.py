"""Refuse a source that cannot give right results, before it gives wrong ones."""

from typing import NamedTuple

import numpy as np

from ..cython_ext import screen
from ..cython_ext.arrays import Float32, Int64
from .errors import InputError

_MIN_SAMPLES = 25
_WINDOW_NS = 2_000_000_000


class _Level(NamedTuple):
    gravity: float  # the usual length of the 2 s mean, in which movement cancels
    magnitude: float  # the usual length of a sample

    @property
    def is_in_g(self) -> bool:
        """Movement without gravity can average to 1 too, but then its samples are far longer."""
        return 0.8 < self.gravity < 1.2 and self.magnitude < 1.7 * self.gravity


def check_source(time_ns: Int64, acc_mps2: Float32) -> bool:
    """Raise InputError for a rate too low, missing gravity or other units than m/s².

    Returns whether there were enough samples to tell.
    """
    if len(time_ns) >= _MIN_SAMPLES:
        check_rate(time_ns)
    level = _level(time_ns, acc_mps2, _WINDOW_NS)
    if level is None or 5 < level.gravity < 15:
        return level is not None
    if level.gravity >= 15 or level.is_in_g:
        raise InputError(
            f"gravity measures {level.gravity:.3g} in this data, not 9.81: give acceleration in "
            "m/s² (1 g is 9.80665 m/s²)"
        )
    raise InputError(
        f"gravity has been removed from this acceleration (its mean is {level.gravity:.2g} m/s², "
        "not 9.81): record the plain accelerometer, not linear or user acceleration"
    )


def check_rate(time_ns: Int64) -> None:
    steps_ns = np.diff(time_ns)
    steps_ns = steps_ns[steps_ns > 0]
    if len(steps_ns) and np.median(steps_ns) > screen.SPARSE_STEP_NS:
        raise InputError(
            f"the samples come at {1e9 / np.median(steps_ns):.3g} Hz, too slowly to measure "
            "movement: record at 15 Hz or more, best at 50 Hz"
        )


def is_in_g(time_ns: Int64, acc: Float32) -> bool:
    level = _level(time_ns, acc, 0)
    return level is not None and level.is_in_g


def _level(time_ns: Int64, acc: Float32, min_span_ns: int) -> _Level | None:
    usable = np.isfinite(acc).all(axis=1) & (acc != 0).any(axis=1)
    times, values = time_ns[usable], acc[usable].astype(np.float64)
    if len(times) < _MIN_SAMPLES or np.ptp(times) < min_span_ns:
        return None
    _, window, sizes = np.unique(
        (times - times.min()) // _WINDOW_NS, return_inverse=True, return_counts=True
    )
    means = np.stack([np.bincount(window, axis) for axis in values.T], axis=1) / sizes[:, None]
    gravity, magnitude = (
        float(np.median(np.linalg.norm(rows, axis=1)))
        for rows in (means[sizes >= sizes.max() / 2], values)
    )
    return _Level(gravity, magnitude)
