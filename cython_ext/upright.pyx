"""A window as the activity network sees it: the same however the phone lies, at any rate.

The window is low-passed at 8 Hz, which a 20 Hz phone still delivers, and halved to 25 Hz. Its
axes are then turned to the mean direction of gravity and to the two main directions of movement
across it. The fourth channel is the norm. All four lose their mean and are compressed, so that a
road's tremor and a runner's landing are both in range.
"""

import numpy as np

from libc.math cimport copysign, fabs, isnan, sqrt

include "layout.pxi"

cdef enum:
    CHANNELS = 4
    STEPS = 125
    REACH = 7
    MIN_SLOTS = 100

WINDOW_SHAPE = (CHANNELS, STEPS)
MIN_OBSERVED_SLOTS = MIN_SLOTS

_offsets = np.arange(-REACH, REACH + 1)
_taps = np.sinc(2 * 8.0 / 50 * _offsets) * np.kaiser(len(_offsets), 3.0)
cdef const double[::1] _low_pass = _taps / _taps.sum() / 9.80665


def spread_g(const float[:, :, :] frames):
    """Each frame's standard deviation over all axes; NaN where under 2 s were observed."""
    require(frames.shape[1] == KT_FRAME_SLOTS and frames.shape[2] >= 3, "not frames")
    spreads = np.full(frames.shape[0], np.nan)
    cdef double[::1] out = spreads
    cdef double x, y, z, sum_x, sum_y, sum_z, squares, count
    cdef Py_ssize_t frame, slot
    with nogil:
        for frame in range(frames.shape[0]):
            sum_x = sum_y = sum_z = squares = count = 0
            for slot in range(KT_FRAME_SLOTS):
                x, y, z = frames[frame, slot, 0], frames[frame, slot, 1], frames[frame, slot, 2]
                if not isnan(x):
                    sum_x, sum_y, sum_z, count = sum_x + x, sum_y + y, sum_z + z, count + 1
                    squares += x * x + y * y + z * z
            if count >= MIN_SLOTS:
                squares -= (sum_x * sum_x + sum_y * sum_y + sum_z * sum_z) / count
                out[frame] = sqrt(max(squares, 0) / count) / 9.80665
    return spreads


cdef inline double dot(const double *a, const double *b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void cross(const double *a, const double *b, double *out) noexcept nogil:
    out[0], out[1] = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2]
    out[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void normalise(double *v) noexcept nogil:
    cdef double norm = sqrt(dot(v, v)) + 1e-30
    v[0], v[1], v[2] = v[0] / norm, v[1] / norm, v[2] / norm


cdef void reduce_rate(const float[:, :] frame, double slow[125][3]) noexcept nogil:
    """The observed slots are joined, and repeated until they fill the window."""
    cdef double padded[264][3]
    cdef Py_ssize_t slot, axis, tap, count = 0
    for slot in range(KT_FRAME_SLOTS):
        if not isnan(frame[slot, 0]):
            for axis in range(3):
                padded[REACH + count][axis] = frame[slot, axis]
            count += 1
    for axis in range(3):
        for slot in range(count, KT_FRAME_SLOTS):
            padded[REACH + slot][axis] = padded[REACH + slot - count][axis] if count else 0
        for tap in range(1, REACH + 1):
            padded[REACH - tap][axis] = padded[REACH + tap][axis]
            padded[REACH + 249 + tap][axis] = padded[REACH + 249 - tap][axis]
    cdef double x, y, z
    for slot in range(STEPS):
        x = y = z = 0
        for tap in range(2 * REACH + 1):
            x += _low_pass[tap] * padded[2 * slot + tap][0]
            y += _low_pass[tap] * padded[2 * slot + tap][1]
            z += _low_pass[tap] * padded[2 * slot + tap][2]
        slow[slot][0], slow[slot][1], slow[slot][2] = x, y, z


cdef void turn_upright(double slow[125][3], double channels[4][125]) noexcept nogil:
    cdef double[3] up = [0, 0, 0], other = [0, 0, 0]
    cdef double first[3]
    cdef double second[3]
    cdef double aa = 0, ab = 0, bb = 0, a, b
    cdef Py_ssize_t step, axis
    for step in range(STEPS):
        for axis in range(3):
            up[axis] += slow[step][axis]
    normalise(up)
    other[0 if fabs(up[0]) < 0.7 else 1] = 1
    cross(up, other, first)
    normalise(first)
    cross(up, first, second)
    for step in range(STEPS):
        a, b = dot(slow[step], first), dot(slow[step], second)
        aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
    # The main axis of the 2 by 2 covariance, by the half-angle formulas.
    cdef double cosine = (aa - bb) / (sqrt((aa - bb) * (aa - bb) + 4 * ab * ab) + 1e-30)
    cdef double c = sqrt(max(1 + cosine, 0) / 2), s = copysign(sqrt(max(1 - cosine, 0) / 2), ab)
    for step in range(STEPS):
        a, b = dot(slow[step], first), dot(slow[step], second)
        channels[0][step] = dot(slow[step], up)
        channels[1][step], channels[2][step] = c * a + s * b, c * b - s * a
        channels[3][step] = sqrt(dot(slow[step], slow[step]))


cdef void compress(const double *values, bint has_no_sign, float *out) noexcept nogil:
    """A level direction has no natural sign, so the one that skews upwards is chosen."""
    cdef double mean = 0, skew = 0, value
    cdef Py_ssize_t step
    for step in range(STEPS):
        mean += values[step]
        skew += values[step] * values[step] * values[step]
    mean /= STEPS
    cdef double scale = -2 if has_no_sign and skew < 0 else 2
    for step in range(STEPS):
        value = values[step] - mean
        out[step] = scale * value / sqrt(fabs(value) + 0.04)


def windows(const float[:, :, :] frames, const int64_t[::1] chosen):
    """Return (chosen, 4, 125) network inputs from (n, 250, 3 or more) frames in m/s²."""
    require(frames.shape[1] == KT_FRAME_SLOTS and frames.shape[2] >= 3, "not frames")
    cdef Py_ssize_t i, channel
    for i in range(chosen.shape[0]):
        require(0 <= chosen[i] < frames.shape[0], "a chosen frame does not exist")
    result = np.empty((chosen.shape[0], CHANNELS, STEPS), np.float32)
    cdef float[:, :, ::1] out = result
    cdef double slow[125][3]
    cdef double channels[4][125]
    with nogil:
        for i in range(chosen.shape[0]):
            reduce_rate(frames[chosen[i]], slow)
            turn_upright(slow, channels)
            for channel in range(CHANNELS):
                compress(channels[channel], 1 <= channel <= 2, &out[i, channel, 0])
    return result
