"""Euclidean norm minus one (van Hees et al. 2013)."""

import numpy as np

include "layout.pxi"

cdef extern from "enmo.h" nogil:
    void kt_sum_enmo(const float *, const kt_span *, int64_t, const double *, double *)


def sum_frames(
    const float[:, :, ::1] frames, const int64_t[:, ::1] spans, const double[:, ::1] calibration
):
    """Return each frame's ENMO in g, summed over its observed slots."""
    check_spans(frames, spans)
    require(
        calibration.shape[0] == frames.shape[0] and calibration.shape[1] == 6,
        "needs one calibration for each frame",
    )
    sums = np.zeros(frames.shape[0])
    cdef double[::1] out = sums
    with nogil:
        kt_sum_enmo(
            &frames[0, 0, 0], <kt_span *>&spans[0, 0], spans.shape[0], &calibration[0, 0], &out[0]
        )
    return sums
