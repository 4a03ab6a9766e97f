"""What was observed in each frame, and its mean and variance on each axis."""

import numpy as np

include "layout.pxi"
include "moments.pxi"

SLOTS, SAMPLES, CLIPPED, GYRO_SLOTS, ROTATION_RADPS = range(5)
MEAN_G, VARIANCE_G2 = slice(5, 8), slice(8, 11)


def measure_frames(const float[:, :, ::1] frames, const int64_t[:, ::1] spans):
    """Return (frames, 11) values; this module's constants name the columns."""
    check_spans(frames, spans)
    moments = np.zeros((frames.shape[0], sizeof(kt_moments) // 8))
    cdef double[:, ::1] out = moments
    with nogil:
        kt_measure_frames(
            &frames[0, 0, 0], <kt_span *>&spans[0, 0], spans.shape[0], <kt_moments *>&out[0, 0]
        )
    return moments
