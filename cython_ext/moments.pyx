"""What was observed in each frame, and its mean and variance on each axis."""

import numpy as np

include "layout.pxi"
include "moments.pxi"


def measure_frames(const float[:, :, ::1] frames, const int64_t[:, ::1] spans):
    """Return a row of ``kt_moments`` for each frame."""
    check_spans(frames, spans)
    moments = np.zeros((frames.shape[0], sizeof(kt_moments) // 8))
    cdef double[:, ::1] out = moments
    with nogil:
        kt_measure_frames(
            &frames[0, 0, 0], <kt_span *>&spans[0, 0], spans.shape[0], <kt_moments *>&out[0, 0]
        )
    return moments
