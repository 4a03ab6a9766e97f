/* Sums over the observed slots of each frame. */
#ifndef KT_MOMENTS_H
#define KT_MOMENTS_H

#include "frames.h"

typedef struct {
    double slots, samples, clipped;
    double gyro_slots, rotation_radps; /* the sum of the angular speeds */
    double mean_g[3], variance_g2[3];
} kt_moments;

/* `out` starts as zeros, one entry a frame. */
KT_INLINE void kt_measure_frames_body(const float *frames, const kt_span *spans,
                                      int64_t span_count, kt_moments *out) {
    for (int64_t first = 0, next; first < span_count; first = next) {
        const int64_t frame = spans[first].frame;
        kt_moments *m = out + frame;
        /* Deviations from the first sample keep a 1 mg spread exact in single precision. */
        const f32x8 origin = *(const f32x8 *)kt_row(frames, frame, spans[first].first) *
                             (f32x8){1, 1, 1, 0, 0, 0, 0, 0};
        f32x8 sum = {0}, squares = {0};
        float rotation = 0;
        int64_t gyro_slots = 0;
        for (next = first; next < span_count && spans[next].frame == frame; next++) {
            for (int64_t slot = spans[next].first; slot < spans[next].stop; slot++) {
                const float *row = kt_row(frames, frame, slot);
                f32x8 deviation = *(const f32x8 *)row - origin;
                sum += deviation;
                squares += deviation * deviation;
                if (!isnan(row[KT_LANE_GYRO])) {
                    rotation += kt_norm(*(const f32x4 *)(row + KT_LANE_GYRO));
                    gyro_slots++;
                }
            }
            m->slots += spans[next].stop - spans[next].first;
        }
        m->samples = sum[KT_LANE_SAMPLES];
        m->clipped = sum[KT_LANE_CLIPPED];
        m->gyro_slots = gyro_slots;
        m->rotation_radps = rotation;
        for (int axis = 0; axis < 3; axis++) {
            double shift = sum[axis] / m->slots, variance = squares[axis] / m->slots - shift * shift;
            m->mean_g[axis] = (origin[axis] + shift) * KT_G_PER_MPS2;
            m->variance_g2[axis] = fmax(variance, 0) * KT_G_PER_MPS2 * KT_G_PER_MPS2;
        }
    }
}

KT_KERNEL(kt_measure_frames,
          (const float *frames, const kt_span *spans, int64_t span_count, kt_moments *out),
          (frames, spans, span_count, out))

#endif
