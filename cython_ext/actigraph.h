/* ActiGraph counts (Neishabouri et al. 2022), with the three axes in one vector. */
#ifndef KT_ACTIGRAPH_H
#define KT_ACTIGRAPH_H

#include "frames.h"

/* The resampler to 30 Hz: up by `up`, a one-pole smoother, down by `down`. */
typedef struct {
    int64_t up, down;
    /* The smoother's value j + 1 up-sampled steps on is decay[j] * before + drive[j] * x. */
    double decay[3], drive[3];
} kt_count_rate;

typedef struct {
    int64_t started;
    int64_t phase;   /* up-sampled steps until the next 30 Hz value */
    int64_t grouped; /* 30 Hz values in the unfinished 10 Hz group */
    f64x4 smoothed, delay[7];
    i32x4 group;
} kt_counter;

static const double KT_COUNT_B[8] = {
    -0.009341062898525, -0.025470289659360, -0.004235264826105, 0.044152415456420,
    0.036493718347760,  -0.011893961934740, -0.022917390623150, -0.006788163862310};
static const double KT_COUNT_A[8] = {
    1.0,              -3.63367395910957, 5.03689812757486,  -3.09612247819666,
    0.50620507633883, 0.32421701566682,  -0.15685485875559, 0.0194913020589};
#define KT_COUNT_GAIN (237.5 * (3.0 / 4096.0) / (2.6 / 256.0))

static kt_count_rate kt_design_count_rate(int64_t up, int64_t down) {
    kt_count_rate rate = {up, down, {0}, {1}};
    if (up > 1) {
        double gain = up * M_PI / (M_PI + 2 * up), pole = (2 * up - M_PI) / (2 * up + M_PI);
        rate = (kt_count_rate){up, down, {pole, pole * pole, pole * pole * pole},
                               {gain, gain * (1 + pole), gain * (1 + pole) * pole}};
    }
    return rate;
}

/* Band-pass one 30 Hz value and add its count to the group. */
KT_INLINE void kt_count_value(kt_counter *s, const f64x4 *smoothed) {
    const double *b = KT_COUNT_B, *a = KT_COUNT_A;
    const double to_integer = 6755399441055744.0; /* adding 1.5 * 2^52 rounds, ties to even */
    f64x4 v = (*smoothed * 1000.0 + to_integer - to_integer) / 1000.0;
    if (__builtin_expect(!s->started, 0)) { /* as if the first value had always been there */
        double sum_b = 0, sum_a = 0;
        KT_UNROLL for (int i = 0; i < 8; i++) sum_b += b[i], sum_a += a[i];
        f64x4 steady = v * (sum_b / sum_a), tail = {0};
        KT_UNROLL for (int i = 7; i > 0; i--) s->delay[i - 1] = tail += v * b[i] - steady * a[i];
        s->started = 1;
    }
    f64x4 w = s->delay[0] + v * b[0];
    KT_UNROLL for (int i = 1; i < 7; i++) s->delay[i - 1] = s->delay[i] + v * b[i] - w * a[i];
    s->delay[6] = v * b[7] - w * a[7];

    i32x4 count = __builtin_convertvector(KT_ABS(w * KT_COUNT_GAIN), i32x4), over = count > 128;
    s->group += ((count & ~over) | (128 & over)) & (count > 3);
}

/* Take one sample in g. A finished 10 Hz value is added to `total`. */
KT_INLINE void kt_count_sample(kt_counter *s, const kt_count_rate *rate, const f64x4 *x,
                               i32x4 *total) {
    if (s->phase < rate->up) {
        f64x4 smoothed = s->smoothed * rate->decay[s->phase] + *x * rate->drive[s->phase];
        kt_count_value(s, &smoothed);
        s->phase += rate->down;
        if (++s->grouped == 3) {
            *total += (s->group * 21846) >> 16; /* a third, rounded down, exact up to 384 */
            s->group = (i32x4){0};
            s->grouped = 0;
        }
    }
    s->phase -= rate->up;
    s->smoothed = s->smoothed * rate->decay[rate->up - 1] + *x * rate->drive[rate->up - 1];
}

KT_INLINE void kt_count_tidy(kt_counter *state) {
    kt_clear_tiny(&state->smoothed, 1);
    kt_clear_tiny(state->delay, 7);
}

/* Count (n, 3) values in g into (seconds, 3). `state` starts and ends on a whole second. */
KT_INLINE void kt_count_seconds_body(kt_counter *state, const kt_count_rate *design,
                                     const double *acc_g, int64_t n, int64_t *out,
                                     int64_t seconds) {
    const kt_count_rate rate = *design;
    const int64_t per_second = 30 * rate.down / rate.up;
    for (int64_t second = 0; second < seconds; second++) {
        int64_t stop = (second + 1) * per_second < n ? (second + 1) * per_second : n;
        kt_counter s = *state;
        i32x4 total = {0};
        for (int64_t i = second * per_second; i < stop; i++) {
            f64x4 x = KT_XYZ(acc_g + 3 * i);
            kt_count_sample(&s, &rate, &x, &total);
        }
        *state = s;
        if (second % 4 == 3) kt_count_tidy(state);
        for (int axis = 0; axis < 3; axis++) out[3 * second + axis] = total[axis];
    }
}

KT_KERNEL(kt_count_seconds,
          (kt_counter *state, const kt_count_rate *design, const double *acc_g, int64_t n,
           int64_t *out, int64_t seconds),
          (state, design, acc_g, n, out, seconds))

/* Add the counts of each span to out[frame][3]. Only whole tenths of a second are counted, so
 * that the 5-sample cycle stays in step with the epochs. */
KT_INLINE void kt_count_frames_body(kt_counter *state, const float *frames, const kt_span *spans,
                                    int64_t span_count, int64_t *out) {
    const kt_count_rate rate = kt_design_count_rate(3, 5);
    for (const kt_span *span = spans; span < spans + span_count; span++) {
        if (span->missing_before > KT_SPLICE_SLOTS) memset(state, 0, sizeof *state);
        kt_counter s = *state;
        i32x4 total = {0};
        for (int64_t slot = (span->first + 4) / 5 * 5; slot + 5 <= span->stop; slot += 5) {
            s.phase = s.grouped = 0; /* as they are: saying so lets the compiler unroll the cycle */
            KT_UNROLL for (int i = 0; i < 5; i++) {
                f64x4 x = KT_WIDEN(kt_row(frames, span->frame, slot + i)) * KT_G_PER_MPS2;
                kt_count_sample(&s, &rate, &x, &total);
            }
        }
        *state = s;
        kt_count_tidy(state);
        for (int axis = 0; axis < 3; axis++) out[3 * span->frame + axis] += total[axis];
    }
}

KT_KERNEL(kt_count_frames,
          (kt_counter *state, const float *frames, const kt_span *spans, int64_t span_count,
           int64_t *out),
          (state, frames, spans, span_count, out))

#endif
