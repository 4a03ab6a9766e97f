/* Band-limited resampling of unevenly timed samples onto the 50 Hz grid.
 *
 * Join the samples by straight lines and convolve that curve with a low-pass kernel h. The
 * result equals the lines themselves plus, for each sample, its change of slope times a fixed
 * bump R, where R is h integrated twice, less the ramp. That holds for any spacing, so jitter,
 * lost samples and a change of rate need no case of their own, and no input is kept. */
#ifndef KT_RESAMPLE_H
#define KT_RESAMPLE_H

#include "frames.h"

enum {
    KT_TAPS = 16,   /* slots that a bump covers */
    KT_BEHIND = 7,  /* of them, those before the sample's own slot */
    KT_AHEAD = 8,   /* and those after it */
    KT_PHASES = 64, /* tabulated positions between two slots */
    KT_UNIT = 4096, /* positions are in 1/4096 slot (5 µs) */
};

/* One bump for each band of input rates, from the slowest band to the fastest. */
typedef struct {
    const float *bumps; /* [bands][KT_PHASES + 1][KT_TAPS] */
    const double *edges; /* [bands + 1] sample spacings that part the bands, falling */
    int64_t bands;
    int64_t grid_band; /* the 50 Hz band: its bump is zero at whole slots */
} kt_bump_table;

typedef struct {
    int64_t open; /* inside a run: a stretch of samples with no gap */
    int64_t origin_ns, origin_slot; /* the run's first sample, where its grid is anchored */
    int64_t last_ns, position, band;
    double mean_step;
    f32x8 last, slope;
    f32x8 pending[KT_TAPS]; /* slots around the last sample that later samples still add to */
} kt_resampler;

typedef struct {
    int64_t row, slot, count;
} kt_run;

KT_INLINE void kt_add_bump(const kt_bump_table *table, int64_t band, int64_t position,
                           const f32x8 *bend, f32x8 *at) {
    int64_t phase = position % KT_UNIT, per_row = KT_UNIT / KT_PHASES;
    if (phase == 0 && band == table->grid_band) return;
    const f32x8 *row =
        (const f32x8 *)(table->bumps + (band * (KT_PHASES + 1) + phase / per_row) * KT_TAPS);
    float between = (float)(phase % per_row) / per_row, weights[KT_TAPS];
    ((f32x8 *)weights)[0] = row[0] + (row[2] - row[0]) * between;
    ((f32x8 *)weights)[1] = row[1] + (row[3] - row[1]) * between;
    __asm__("" : "+m"(weights)); /* a broadcast from memory is cheaper than a lane shuffle */
    f32x8 amount = *bend;
    KT_UNROLL for (int tap = 0; tap < KT_TAPS; tap++) at[tap - KT_BEHIND] += amount * weights[tap];
}

KT_INLINE int64_t kt_choose_band(const kt_bump_table *table, int64_t band, double step) {
    /* The 1% of slack keeps a rate near an edge from flickering between two bands. */
    while (band > 0 && step > table->edges[band] * 1.01) band--;
    while (band < table->bands - 1 && step < table->edges[band + 1] * 0.99) band++;
    return band;
}

/* Report the slots from `from` up to `stop`, given that out[here] is the last sample's slot. */
KT_INLINE void kt_report_run(const kt_resampler *s, int64_t here, int64_t from, int64_t stop,
                             kt_run *runs, int64_t *run_count) {
    if (from < 0) from = 0;
    if (stop > from)
        runs[(*run_count)++] =
            (kt_run){here - (s->position / KT_UNIT - from), s->origin_slot + from, stop - from};
}

/* `out` needs KT_TAPS + n * KT_TAPS rows and `runs` n + 1 entries. Timestamps must rise by at
 * least KT_MIN_STEP_NS. With `finish`, the run ends after the last sample. */
KT_INLINE void kt_resample_body(kt_resampler *state, const kt_bump_table *table,
                                const int64_t *time_ns, const float *rows, int64_t n,
                                int64_t wall_offset_ns, int finish, float *out_rows, kt_run *runs,
                                int64_t *run_count) {
    const f32x8 signal_lanes = {1, 1, 1, 0, 1, 1, 1, 0}, zero = {0};
    kt_resampler s = *state;
    f32x8 *out = (f32x8 *)out_rows;
    int64_t here = KT_BEHIND, from = s.position / KT_UNIT - KT_BEHIND;
    memcpy(out, state->pending, sizeof state->pending);
    *run_count = 0;

    for (int64_t i = 0; i < n + (finish != 0); i++) {
        if (s.open && (i == n || time_ns[i] - s.last_ns > KT_MAX_STEP_NS)) {
            f32x8 bend = -s.slope; /* the curve stays level beyond its ends */
            kt_add_bump(table, s.band, s.position, &bend, out + here);
            kt_report_run(&s, here, from, s.position / KT_UNIT + 1, runs, run_count);
            s.open = 0;
        }
        if (i == n) break;
        const f32x8 row = *(const f32x8 *)(rows + i * KT_LANES), value = row * signal_lanes;
        s.last_ns = time_ns[i];
        if (!s.open) {
            s.open = 1;
            s.origin_ns = time_ns[i];
            s.origin_slot = (time_ns[i] + wall_offset_ns) / KT_SLOT_NS;
            s.position = from = 0;
            s.band = table->grid_band;
            s.last = value;
            s.slope = zero;
            here += KT_BEHIND + 1;
            for (int slot = -KT_BEHIND; slot <= KT_AHEAD; slot++) out[here + slot] = zero;
            out[here] = row;
            continue;
        }

        /* KT_UNIT / KT_SLOT_NS is 16 / 78125. */
        int64_t position = ((uint64_t)(time_ns[i] - s.origin_ns) * 16 + 78125 / 2) / 78125;
        int64_t step = position - s.position, band = table->grid_band;
        if (step == KT_UNIT && position % KT_UNIT == 0) {
            s.mean_step = KT_UNIT;
        } else {
            if (s.position == 0) s.mean_step = step;
            band = kt_choose_band(table, s.band, s.mean_step);
            s.mean_step += (step - s.mean_step) * 0.125;
        }
        f32x8 slope = (value - s.last) * ((float)KT_UNIT / step), bend = slope - s.slope;
        if (band != s.band) { /* both ends of a line must use one bump, or they do not cancel */
            bend = -s.slope;
            kt_add_bump(table, s.band, s.position, &bend, out + here);
            bend = slope;
        }
        kt_add_bump(table, band, s.position, &bend, out + here);

        for (int64_t at = (s.position | (KT_UNIT - 1)) + 1; at <= position; at += KT_UNIT) {
            out[++here] += value - slope * ((float)(position - at) / KT_UNIT);
            out[here + KT_AHEAD] = zero;
        }
        out[here] += row - value;
        s.position = position;
        s.band = band;
        s.last = value;
        s.slope = slope;
    }

    if (s.open) kt_report_run(&s, here, from, s.position / KT_UNIT - KT_BEHIND, runs, run_count);
    *state = s;
    memcpy(state->pending, out + here - KT_BEHIND, sizeof state->pending);
}

KT_KERNEL(kt_resample,
          (kt_resampler *state, const kt_bump_table *table, const int64_t *time_ns,
           const float *rows, int64_t n, int64_t wall_offset_ns, int finish, float *out_rows,
           kt_run *runs, int64_t *run_count),
          (state, table, time_ns, rows, n, wall_offset_ns, finish, out_rows, runs, run_count))

#endif
