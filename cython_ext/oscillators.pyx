"""The motion model's filter on the stream (oscillators.h)."""

import numpy as np

from libc.math cimport NAN, isnan
from libc.string cimport memcpy, memset

include "layout.pxi"

cdef extern from "oscillators.h" nogil:
    enum:
        KT_STATES
        KT_CODES
        KT_AXES
        KT_CODED_SLOTS
    ctypedef struct kt_oscillators:
        pass
    void kt_follow(
        const float *model, const float *encoder, const float *samples, int stride, int slots,
        float *means, float *covariance, float *out,
    )

STATES, CODES = KT_STATES, KT_CODES


def windows(
    const float[:, :, :] frames,
    const float[:, :] before,
    const int64_t[::1] chosen,
    const int64_t[::1] follows,
):
    """Return each chosen frame behind the one before it, as (n, 3, 500) less the (n, 3) means.

    ``before`` precedes the first frame. Where ``follows`` is 0, the first half is NaN.
    """
    cdef Py_ssize_t count = chosen.shape[0], row, frame, axis, slot, seen
    require(frames.shape[1] == before.shape[0] == KT_FRAME_SLOTS, "not frames")
    require(min(frames.shape[2], before.shape[1]) >= KT_AXES, "not frames")
    require(follows.shape[0] == frames.shape[0], "say of each frame whether it follows")
    for row in range(count):
        require(0 <= chosen[row] < frames.shape[0], "a chosen frame is not there")
    found = np.empty((count, KT_AXES, 2 * KT_FRAME_SLOTS), np.float32)
    means = np.empty((count, KT_AXES), np.float32)
    cdef float[:, :, ::1] out = found
    cdef float[:, ::1] levels = means
    cdef double totals[3]
    with nogil:
        for row in range(count):
            frame, seen = chosen[row], 0
            for slot in range(KT_FRAME_SLOTS):
                for axis in range(KT_AXES):
                    out[row, axis, KT_FRAME_SLOTS + slot] = frames[frame, slot, axis]
                    if not follows[frame]:
                        out[row, axis, slot] = NAN
                    else:
                        out[row, axis, slot] = (
                            frames[frame - 1, slot, axis] if frame else before[slot, axis]
                        )
            totals[0] = totals[1] = totals[2] = 0
            for slot in range(2 * KT_FRAME_SLOTS):
                if not isnan(out[row, 0, slot]):
                    seen += 1
                    for axis in range(KT_AXES):
                        totals[axis] += out[row, axis, slot]
            for axis in range(KT_AXES):
                levels[row, axis] = totals[axis] / seen
                subtract(&out[row, axis, 0], levels[row, axis])
    return found, means


cdef inline void subtract(float *values, float level) noexcept nogil:
    cdef Py_ssize_t slot
    for slot in range(2 * KT_FRAME_SLOTS):
        values[slot] -= level


def follow(
    float[:, ::1] means,
    float[:, ::1] covariance,
    const float[:, ::1] first_covariance,
    const float[:, ::1] encoder,
    const float[:, ::1] models,
    const float[:, :, ::1] centred,
    const float[:, ::1] levels,
    const int64_t[::1] goes_on,
):
    """Filter the second half of each of ``windows``' results with its own model.

    Return (n, 33): each state value's mean square, and the mean squared error over its variance.
    ``means`` (3, 32) and ``covariance`` are moved on, and start afresh where ``goes_on`` is 0.
    """
    cdef Py_ssize_t count = models.shape[0], row, axis
    require(
        means.shape[0] == centred.shape[1] == levels.shape[1] == KT_AXES
        and means.shape[1] == covariance.shape[0] == covariance.shape[1] == KT_STATES
        and first_covariance.shape[0] == first_covariance.shape[1] == KT_STATES
        and encoder.shape[0] == KT_CODED_SLOTS
        and encoder.shape[1] == KT_CODES
        and models.shape[1] * sizeof(float) == sizeof(kt_oscillators)
        and centred.shape[2] == 2 * KT_FRAME_SLOTS
        and count == centred.shape[0] == levels.shape[0] == goes_on.shape[0],
        "the arrays do not fit the motion model",
    )
    found = np.empty((count, KT_STATES + 1), np.float32)
    cdef float[:, ::1] out = found
    with nogil:
        for row in range(count):
            for axis in range(KT_AXES):
                means[axis, 0] -= levels[row, axis]
            if not goes_on[row]:
                memset(&means[0, 0], 0, KT_AXES * KT_STATES * sizeof(float))
                memcpy(
                    &covariance[0, 0], &first_covariance[0, 0], KT_STATES * KT_STATES * sizeof(float)
                )
            kt_follow(
                &models[row, 0], &encoder[0, 0], &centred[row, 0, KT_FRAME_SLOTS],
                2 * KT_FRAME_SLOTS, KT_FRAME_SLOTS, &means[0, 0], &covariance[0, 0], &out[row, 0],
            )
            for axis in range(KT_AXES):
                means[axis, 0] += levels[row, axis]
    return found
