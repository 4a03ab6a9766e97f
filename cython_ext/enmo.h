/* ENMO: the calibrated acceleration's Euclidean norm minus 1 g, cut off at zero. */
#ifndef KT_ENMO_H
#define KT_ENMO_H

#include "frames.h"

/* Add each span's sum in g to out[frame]. calibration[frame] is three offsets (g), three gains. */
KT_INLINE void kt_sum_enmo_body(const float *frames, const kt_span *spans, int64_t span_count,
                                const double *calibration, double *out) {
    for (const kt_span *span = spans; span < spans + span_count; span++) {
        const double *offset_g = calibration + 6 * span->frame, *gain = offset_g + 3;
        f32x4 scale = {0}, shift = {0};
        for (int axis = 0; axis < 3; axis++) {
            scale[axis] = gain[axis] * KT_G_PER_MPS2;
            shift[axis] = gain[axis] * offset_g[axis];
        }
        float twice = 0;
        for (int64_t slot = span->first; slot < span->stop; slot++) {
            f32x4 acc = *(const f32x4 *)kt_row(frames, span->frame, slot);
            float excess = kt_norm(acc * scale - shift) - 1;
            twice += excess + fabsf(excess); /* no branch: at rest its sign is a coin toss */
        }
        out[span->frame] += twice / 2;
    }
}

KT_KERNEL(kt_sum_enmo,
          (const float *frames, const kt_span *spans, int64_t span_count,
           const double *calibration, double *out),
          (frames, spans, span_count, calibration, out))

#endif
