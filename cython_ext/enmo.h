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
        f32x4 twice = {0};
        for (int64_t slot = span->first; slot < span->stop; slot += 4) {
            f32x4 acc[4] = {{0}}; /* a zero beyond the span's end adds nothing */
            KT_UNROLL for (int i = 0; i < 4; i++) if (slot + i < span->stop)
                acc[i] = *(const f32x4 *)kt_row(frames, span->frame, slot + i) * scale - shift;
            f32x4 excess = kt_four_norms(acc) - 1;
            twice += excess + (f32x4)((i32x4)excess & 0x7fffffff); /* e + |e|, with no branch */
        }
        out[span->frame] += ((twice[0] + twice[1]) + (twice[2] + twice[3])) / 2;
    }
}

KT_KERNEL(kt_sum_enmo,
          (const float *frames, const kt_span *spans, int64_t span_count,
           const double *calibration, double *out),
          (frames, spans, span_count, calibration, out))

#endif
