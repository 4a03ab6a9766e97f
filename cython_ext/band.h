/* Band counts: a Butterworth band-pass of order 6, absolute sums, and their vector magnitude. */
#ifndef KT_BAND_H
#define KT_BAND_H

#include "frames.h"

enum { KT_SECTIONS = 6 };

/* Every section is (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2), which leaves two products a section;
 * the gain is applied once, to the sums. */
typedef struct {
    f64x4 a1[KT_SECTIONS], a2[KT_SECTIONS];
    double gain;
} kt_band_filter;

typedef struct {
    /* [k] is the last two inputs of section k, which are the outputs of section k - 1. */
    f64x4 older[KT_SECTIONS + 1], newer[KT_SECTIONS + 1];
} kt_band_state;

/* Overwrites `older` with the new values; the caller swaps the two roles. */
KT_INLINE void kt_band_sample(const kt_band_filter *filter, f64x4 *older, const f64x4 *newer,
                              const f64x4 *input, f64x4 *sum) {
    f64x4 x = *input;
    KT_UNROLL for (int k = 0; k < KT_SECTIONS; k++) {
        f64x4 y = x - (older[k] + filter->a2[k] * older[k + 1]) - filter->a1[k] * newer[k + 1];
        older[k] = x;
        x = y;
    }
    older[KT_SECTIONS] = x;
    *sum += KT_ABS(x);
}

/* Filter `count` samples, the i-th given by LOAD(i), and leave their count in `result`. */
#define KT_BAND_BLOCK(filter, state, count, LOAD, result)                                     \
    do {                                                                                      \
        f64x4 older[KT_SECTIONS + 1], newer[KT_SECTIONS + 1], sum = {0};                      \
        int64_t i = 0;                                                                        \
        KT_UNROLL for (int k = 0; k <= KT_SECTIONS; k++) {                                    \
            older[k] = (state)->older[k];                                                     \
            newer[k] = (state)->newer[k];                                                     \
        }                                                                                     \
        for (; i + 1 < (count); i += 2) {                                                     \
            f64x4 first = LOAD(i), second = LOAD(i + 1);                                      \
            kt_band_sample(filter, older, newer, &first, &sum);                               \
            kt_band_sample(filter, newer, older, &second, &sum);                              \
        }                                                                                     \
        int odd = i < (count);                                                                \
        if (odd) {                                                                            \
            f64x4 last = LOAD(i);                                                             \
            kt_band_sample(filter, older, newer, &last, &sum);                                \
        }                                                                                     \
        f64x4 *to_older = odd ? (state)->newer : (state)->older;                              \
        f64x4 *to_newer = odd ? (state)->older : (state)->newer;                              \
        KT_UNROLL for (int k = 0; k <= KT_SECTIONS; k++) {                                    \
            to_older[k] = older[k];                                                           \
            to_newer[k] = newer[k];                                                           \
        }                                                                                     \
        sum *= sum;                                                                           \
        result = (filter)->gain * sqrt(sum[0] + sum[1] + sum[2]);                             \
    } while (0)

KT_INLINE void kt_band_tidy(kt_band_state *state) {
    kt_clear_tiny((f64x4 *)state, 2 * (KT_SECTIONS + 1));
}

/* One count for each second of (seconds * rate_hz, 3) values in g. */
KT_INLINE void kt_band_seconds_body(kt_band_state *state, const kt_band_filter *filter,
                                    const double *acc_g, int64_t rate_hz, double *out,
                                    int64_t seconds) {
    for (int64_t second = 0; second < seconds; second++) {
        const double *block = acc_g + 3 * second * rate_hz;
#define KT_LOAD(i) KT_XYZ(block + 3 * (i))
        KT_BAND_BLOCK(filter, state, rate_hz, KT_LOAD, out[second]);
#undef KT_LOAD
        if (second % 4 == 3) kt_band_tidy(state);
    }
}

KT_KERNEL(kt_band_seconds,
          (kt_band_state *state, const kt_band_filter *filter, const double *acc_g,
           int64_t rate_hz, double *out, int64_t seconds),
          (state, filter, acc_g, rate_hz, out, seconds))

/* Add each span's one-second counts to out[frame]. */
KT_INLINE void kt_band_frames_body(kt_band_state *state, const kt_band_filter *filter,
                                   const float *frames, const kt_span *spans, int64_t span_count,
                                   double *out) {
    for (const kt_span *span = spans; span < spans + span_count; span++) {
        if (span->missing_before > KT_SPLICE_SLOTS) { /* start steady, or gravity would ring */
            memset(state, 0, sizeof *state);
            state->older[0] = state->newer[0] = KT_WIDEN(kt_row(frames, span->frame, span->first));
        }
        for (int64_t slot = span->first, stop; slot < span->stop; slot = stop) {
            const float *block = kt_row(frames, span->frame, slot);
            double count;
            stop = (slot / KT_SECOND_SLOTS + 1) * KT_SECOND_SLOTS;
            if (stop > span->stop) stop = span->stop;
#define KT_LOAD(i) KT_WIDEN(block + KT_LANES * (i))
            KT_BAND_BLOCK(filter, state, stop - slot, KT_LOAD, count);
#undef KT_LOAD
            out[span->frame] += count * KT_G_PER_MPS2;
        }
        kt_band_tidy(state);
    }
}

KT_KERNEL(kt_band_frames,
          (kt_band_state *state, const kt_band_filter *filter, const float *frames,
           const kt_span *spans, int64_t span_count, double *out),
          (state, filter, frames, spans, span_count, out))

#endif
