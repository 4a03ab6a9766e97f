/* Candidate steps: peaks of the body's bounce, filtered at its own rhythm.
 *
 * The grid is reduced to 10 Hz "ticks". Every second, the last 4 s give the strongest rhythm
 * between 1 and 4 Hz. A filter a few cycles long, tuned to that rhythm, leaves one peak a step,
 * however many jolts a pocket adds. Ticks are numbered along the frames that exist, 50 a frame. */
#ifndef KT_RHYTHM_H
#define KT_RHYTHM_H

#include "frames.h"

enum {
    KT_FRAME_TICKS = 50,
    KT_WINDOW = 40, /* ticks analysed at once */
    KT_HOP = 10,    /* peaks are taken from the middle second */
    KT_RHYTHMS = 40, /* 0.5 to 4.4 Hz in tenths */
    KT_FIRST_TENTH = 5,
    KT_TUNED_TAPS = 29,
    KT_BRIDGED_SLOTS = 20, /* a gap shorter than a step does not end the walk */
    KT_DRAIN_TICKS = 25, /* from the newest tick back to the end of the middle second, and a hop */
};

#define KT_QUIET_G 0.012f

typedef struct {
    float taper[KT_WINDOW]; /* sums to 1 */
    float cosine[KT_WINDOW][KT_RHYTHMS], sine[KT_WINDOW][KT_RHYTHMS]; /* times 2 * taper */
    float tuned[KT_RHYTHMS][KT_TUNED_TAPS];
} kt_rhythm_tables;

typedef struct {
    int64_t frames_seen, open;
    int64_t next_tick, fresh; /* `fresh` ticks have come since the last analysis */
    f32x4 partial[2]; /* what earlier groups of 5 slots add to the next two ticks */
    f32x4 window[KT_WINDOW]; /* x, y, z and the norm, in g */
    float power[KT_RHYTHMS]; /* a running spectrum, which keeps the rhythm from jumping */
} kt_rhythm_state;

typedef struct {
    double tick, height_g, rhythm_hz, rhythm_g;
    double purity; /* the gait's share of the window's power */
    double frame;  /* the frame being read when the peak was found, numbered as the ticks are */
} kt_peak;

typedef struct {
    kt_peak *peaks;
    int64_t count, frame;
    double last_tick; /* later peaks come from padding, not from data */
} kt_peak_sink;

/* The norm is blind to a swinging thigh's turning, but folds over in a runner's flight; the
 * component along gravity is the reverse. Their mean is right for both. Returns its variance. */
KT_INLINE float kt_bounce(const kt_rhythm_state *s, const kt_rhythm_tables *t, float *bounce) {
    f32x4 mean = {0};
    for (int i = 0; i < KT_WINDOW; i++) mean += s->window[i] * t->taper[i];
    f32x4 blend = mean * (0.5f / (kt_norm(mean) + 1e-6f));
    blend[3] = 0.5f;
    float variance = 0;
    for (int i = 0; i < KT_WINDOW; i++) {
        f32x4 parts = (s->window[i] - mean) * blend;
        bounce[i] = (parts[0] + parts[1]) + (parts[2] + parts[3]);
        variance += bounce[i] * bounce[i] * t->taper[i];
    }
    return variance;
}

KT_INLINE float kt_least(float a, float b) { return a < b ? a : b; }

/* The power that steps at `tenths` / 10 Hz would explain. A pocket or a swinging arm feels the
 * two steps of a stride differently, which adds lines at 0.5 and 1.5 times the step rate, and
 * either can be the strongest. They count in proportion to the step's own line. */
KT_INLINE float kt_gait_power(const float *power, int tenths) {
    const int third = 3 * tenths / 2 - KT_FIRST_TENTH;
    float own = power[tenths - KT_FIRST_TENTH], total = own;
    if (third < KT_RHYTHMS) total += kt_least(own, power[third]);
    /* Above 2.1 Hz, the line at half the rate is likelier to be a slow walk's steps. */
    if (tenths <= 21) total += kt_least(3 * own, power[tenths / 2 - KT_FIRST_TENTH]);
    return total;
}

/* Whether the middle 2 s are too quiet to hold a step. Most of a day is. */
KT_INLINE int kt_is_quiet(const kt_rhythm_state *s) {
    const f32x4 centre = s->window[KT_WINDOW / 2];
    f32x4 sum = {0}, squares = {0};
    for (int i = KT_HOP; i < KT_WINDOW - KT_HOP; i++) {
        f32x4 deviation = s->window[i] - centre;
        sum += deviation;
        squares += deviation * deviation;
    }
    const float count = KT_WINDOW - 2 * KT_HOP;
    return squares[3] - sum[3] * sum[3] / count < count * KT_QUIET_G * KT_QUIET_G;
}

KT_INLINE void kt_analyse_window(kt_rhythm_state *s, const kt_rhythm_tables *t,
                                 kt_peak_sink *sink) {
    if (kt_is_quiet(s)) {
        memset(s->power, 0, sizeof s->power);
        return;
    }
    float bounce[KT_WINDOW + 4] = {0}, power[KT_RHYTHMS], tuned[16];
    const float variance = kt_bounce(s, t, bounce);
    f32x8 real[KT_RHYTHMS / 8] = {{0}}, imaginary[KT_RHYTHMS / 8] = {{0}};
    for (int i = 0; i < KT_WINDOW; i++)
        KT_UNROLL for (int k = 0; k < KT_RHYTHMS / 8; k++) {
            real[k] += ((const f32x8 *)t->cosine[i])[k] * bounce[i];
            imaginary[k] += ((const f32x8 *)t->sine[i])[k] * bounce[i];
        }
    KT_UNROLL for (int k = 0; k < KT_RHYTHMS / 8; k++) {
        f32x8 now = real[k] * real[k] + imaginary[k] * imaginary[k];
        ((f32x8 *)power)[k] = now;
        ((f32x8 *)s->power)[k] = ((f32x8 *)s->power)[k] * 0.5f + now;
    }
    int tenths = 10;
    float most = 0;
    for (int candidate = 10; candidate <= 40; candidate++) {
        float explained = kt_gait_power(s->power, candidate);
        if (explained > most) most = explained, tenths = candidate;
    }
    const int best = tenths - KT_FIRST_TENTH;

    f32x8 early = {0}, late = {0}; /* tuned[i] is centred on bounce[i + KT_TUNED_TAPS / 2] */
    for (int tap = 0; tap < KT_TUNED_TAPS; tap++) {
        early += *(const f32x8 *)(bounce + tap) * t->tuned[best][tap];
        late += *(const f32x8 *)(bounce + tap + 8) * t->tuned[best][tap];
    }
    ((f32x8 *)tuned)[0] = early;
    ((f32x8 *)tuned)[1] = late;
    for (int i = 1; i <= KT_HOP; i++) {
        double before = tuned[i - 1], top = tuned[i], after = tuned[i + 1];
        if (!(top > before && top >= after)) continue;
        double shift = 0.5 * (before - after) / (before - 2 * top + after);
        /* A tick's filter is centred 2 slots before the first slot of its group. */
        double tick = s->next_tick - KT_WINDOW + KT_TUNED_TAPS / 2 + i + shift - 0.4;
        if (tick < sink->last_tick)
            sink->peaks[sink->count++] = (kt_peak){
                tick, top - 0.25 * (before - after) * shift, tenths / 10.0, sqrtf(power[best]),
                kt_gait_power(power, tenths) / (2 * variance), sink->frame};
    }
}

KT_INLINE void kt_push_tick(kt_rhythm_state *s, const kt_rhythm_tables *t, f32x4 tick,
                            kt_peak_sink *sink) {
    s->window[KT_WINDOW - KT_HOP + s->fresh] = tick;
    s->next_tick++;
    if (++s->fresh < KT_HOP) return;
    kt_analyse_window(s, t, sink);
    memmove(s->window, s->window + KT_HOP, (KT_WINDOW - KT_HOP) * sizeof(f32x4));
    s->fresh = 0;
}

/* Repeat the last tick: across a short gap, or to bring the last real ticks to the middle. */
static void kt_hold_ticks(kt_rhythm_state *s, const kt_rhythm_tables *t, int64_t count,
                          kt_peak_sink *sink) {
    f32x4 last = s->window[KT_WINDOW - KT_HOP + s->fresh - 1];
    for (int64_t i = 0; i < count; i++) kt_push_tick(s, t, last, sink);
}

static void kt_end_rhythm(kt_rhythm_state *s, const kt_rhythm_tables *t, kt_peak_sink *sink) {
    if (!s->open) return;
    sink->last_tick = s->next_tick;
    kt_hold_ticks(s, t, KT_DRAIN_TICKS, sink);
    sink->last_tick = INFINITY;
    s->open = 0;
}

KT_INLINE f32x4 kt_with_norm(const float *row) {
    f32x4 acc = *(const f32x4 *)row;
    return (f32x4){acc[0], acc[1], acc[2], kt_norm(acc)};
}

/* `peaks` needs room for 5 a hop: see rhythm.pyx. */
KT_INLINE void kt_find_peaks_body(kt_rhythm_state *s, const kt_rhythm_tables *t,
                                  const float *frames, int64_t frame_count, const kt_span *spans,
                                  int64_t span_count, int finish, kt_peak *peaks,
                                  int64_t *peak_count) {
    /* Three moving means of 5 in a row: heel strikes at 6 to 9 Hz must not alias into gait. */
    static const float smooth[15] = {0, 0, 1, 3, 6, 10, 15, 18, 19, 18, 15, 10, 6, 3, 1};
    kt_peak_sink sink = {peaks, 0, 0, INFINITY};
    for (const kt_span *span = spans; span < spans + span_count; span++) {
        sink.frame = s->frames_seen + span->frame;
        if (span->missing_before > KT_BRIDGED_SLOTS) kt_end_rhythm(s, t, &sink);
        for (int64_t group = (span->first + 4) / 5; 5 * group + 5 <= span->stop; group++) {
            const float *rows = kt_row(frames, span->frame, 5 * group);
            int64_t tick = sink.frame * KT_FRAME_TICKS + group, skipped = tick - s->next_tick;
            if (skipped < 0 || skipped > 2 * KT_HOP) kt_end_rhythm(s, t, &sink);
            if (!s->open) {
                f32x4 first = kt_with_norm(rows);
                for (int i = 0; i < KT_WINDOW; i++) s->window[i] = first * (float)KT_G_PER_MPS2;
                memset(s->power, 0, sizeof s->power);
                s->partial[0] = first * 90.0f;
                s->partial[1] = first * 10.0f;
                s->open = 1;
                s->next_tick = tick;
                s->fresh = 0;
            } else if (skipped) {
                kt_hold_ticks(s, t, skipped, &sink);
            }
            f32x4 now = s->partial[0], next = s->partial[1], after_next = {0};
            KT_UNROLL for (int i = 0; i < 5; i++) {
                f32x4 value = kt_with_norm(rows + i * KT_LANES);
                now += value * smooth[10 + i];
                next += value * smooth[5 + i];
                after_next += value * smooth[i];
            }
            s->partial[0] = next;
            s->partial[1] = after_next;
            kt_push_tick(s, t, now * (float)(KT_G_PER_MPS2 / 125), &sink);
        }
    }
    s->frames_seen += frame_count;
    sink.frame = s->frames_seen - 1;
    if (finish) kt_end_rhythm(s, t, &sink);
    *peak_count = sink.count;
}

KT_KERNEL(kt_find_peaks,
          (kt_rhythm_state *s, const kt_rhythm_tables *t, const float *frames, int64_t frame_count,
           const kt_span *spans, int64_t span_count, int finish, kt_peak *peaks,
           int64_t *peak_count),
          (s, t, frames, frame_count, spans, span_count, finish, peaks, peak_count))

#endif
