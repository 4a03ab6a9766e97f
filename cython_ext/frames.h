/* The buffers that the kernels share.
 *
 * row    8 floats: ax, ay, az (m/s²), clipped samples, gx, gy, gz (rad/s or NaN), samples.
 * slot   a 20 ms step of the grid, numbered from 1970.
 * frame  the 250 rows of one 5 s epoch; a slot that was not observed is all NaN.
 * span   a stretch of observed slots inside one frame. */
#ifndef KT_FRAMES_H
#define KT_FRAMES_H

#include "simd.h"

enum {
    KT_LANES = 8,
    KT_LANE_CLIPPED = 3,
    KT_LANE_GYRO = 4,
    KT_LANE_SAMPLES = 7,
    KT_SLOT_NS = 20000000,
    KT_SECOND_SLOTS = 50,
    KT_FRAME_SLOTS = 250,
    /* Samples further apart than this have a gap between them: 15 Hz with one sample lost. */
    KT_MAX_STEP_NS = 150000000,
    /* Samples closer than this are one sample, repeated. */
    KT_MIN_STEP_NS = 100000,
    /* Filters run on across a gap up to this long: a restart in mid-stride rings for longer. */
    KT_SPLICE_SLOTS = 50,
};

#define KT_G_PER_MPS2 (1.0 / 9.80665)

typedef struct {
    int64_t frame, first, stop;
    int64_t missing_before; /* slots since the last span; INT32_MAX where there was none */
} kt_span;

KT_INLINE const float *kt_row(const float *frames, int64_t frame, int64_t slot) {
    return frames + (frame * KT_FRAME_SLOTS + slot) * KT_LANES;
}

#endif
