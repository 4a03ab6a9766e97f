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
    KT_GRID_REACH = 4, /* near 50 Hz there is nothing to filter out, so the bump is short */
    KT_PHASES = 64, /* tabulated positions between two slots */
    KT_UNIT = 4096, /* positions are in 1/4096 slot (5 µs) */
};

/* One bump for each band of input rates, from the slowest band to the fastest. */
typedef struct {
    const float *bumps;   /* [bands][KT_PHASES + 1][KT_TAPS] */
    const int64_t *limits; /* [bands][2]: the least and the greatest spacing that a band serves */
    int64_t grid_band;    /* the 50 Hz band: its bump is zero at whole slots */
} kt_bump_table;

typedef struct {
    int64_t open; /* inside a run: a stretch of samples with no gap */
    int64_t origin_ns, origin_slot; /* the run's first sample, where its grid is anchored */
    int64_t last_ns, position, band;
    int64_t mean_step;
    f32x8 last, slope;
    f32x8 pending[KT_TAPS]; /* slots around the last sample that later samples still add to */
} kt_resampler;

typedef struct {
    int64_t row, slot, count;
} kt_run;

KT_INLINE void kt_add_bump(kt_bump_table table, int64_t band, int64_t position, const f32x8 *bend,
                           f32x8 *at) {
    const uint32_t phase = position & (KT_UNIT - 1), per_row = KT_UNIT / KT_PHASES;
    const float *weights = table.bumps + band * (KT_PHASES + 1) * KT_TAPS;
    const f32x8 amount = *bend;
    f32x8 blended[2];
    if (band <= table.grid_band) {
        weights += (phase + per_row / 2) / per_row * KT_TAPS;
        if (band == table.grid_band) {
            if (phase == 0) return;
            KT_UNROLL for (int slot = 1 - KT_GRID_REACH; slot <= KT_GRID_REACH; slot++)
                at[slot] += amount * weights[KT_BEHIND + slot];
            return;
        }
    } else { /* the large bends of a vibration must cancel, which needs a finer phase */
        const f32x8 *row = (const f32x8 *)(weights + phase / per_row * KT_TAPS);
        float between = (float)(phase % per_row) / per_row;
        blended[0] = row[0] + (row[2] - row[0]) * between;
        blended[1] = row[1] + (row[3] - row[1]) * between;
        weights = (const float *)blended;
    }
    KT_UNROLL for (int tap = 0; tap < KT_TAPS; tap++) at[tap - KT_BEHIND] += amount * weights[tap];
}

/* Add samples to the open run until a gap; `*cursor` is the last sample's slot in the output.
 * Returns how many were taken. */
KT_INLINE int64_t kt_extend_run(kt_resampler *s, kt_bump_table table, const int64_t *time_ns,
                                const f32x8 *rows, int64_t n, f32x8 **cursor) {
    const f32x8 signal_lanes = {1, 1, 1, 0, 1, 1, 1, 0}, zero = {0};
    const int64_t origin_ns = s->origin_ns;
    int64_t last_ns = s->last_ns, before = s->position, band = s->band, mean_step = s->mean_step;
    f32x8 *here = *cursor, last = s->last, last_slope = s->slope;
    int64_t i = 0;
    for (; i < n && time_ns[i] - last_ns <= KT_MAX_STEP_NS; last_ns = time_ns[i++]) {
        /* KT_UNIT / KT_SLOT_NS is 16 / 78125. */
        const int64_t position = ((uint64_t)(time_ns[i] - origin_ns) * 16 + 78125 / 2) / 78125;
        const int64_t step = position - before;
        const f32x8 row = rows[i], value = row * signal_lanes;
        const int on_grid = step == KT_UNIT && (position & (KT_UNIT - 1)) == 0;
        if (on_grid && band == table.grid_band) { /* what follows would add nothing to the row */
            *++here += row;
            here[KT_AHEAD] = zero;
            last_slope = value - last, last = value, before = position, mean_step = KT_UNIT;
            continue;
        }

        if (__builtin_expect(on_grid || before == 0, 0)) mean_step = step;
        if (__builtin_expect(on_grid || mean_step < table.limits[2 * band] ||
                                 mean_step > table.limits[2 * band + 1], 0)) {
            /* Both ends of a line must use one bump, or they do not cancel. */
            f32x8 bend = -last_slope;
            kt_add_bump(table, band, before, &bend, here);
            last_slope = zero;
            while (mean_step < table.limits[2 * band]) band++;
            while (mean_step > table.limits[2 * band + 1]) band--;
            if (on_grid) band = table.grid_band;
        }
        mean_step += (step - mean_step + 4) >> 3;
        const f32x8 slope = (value - last) * ((float)KT_UNIT / step), bend = slope - last_slope;
        kt_add_bump(table, band, before, &bend, here);

        int64_t back = position - (before | (KT_UNIT - 1)) - 1; /* from the next slot */
        for (; __builtin_expect(back >= KT_UNIT, 0); back -= KT_UNIT) {
            *++here += value - slope * ((float)back / KT_UNIT);
            here[KT_AHEAD] = zero;
        }
        if (back >= 0) { /* the sample's own slot also takes its two counting lanes */
            *++here += row - slope * ((float)back / KT_UNIT);
            here[KT_AHEAD] = zero;
        } else {
            *here += row - value;
        }
        last_slope = slope, last = value, before = position;
    }
    s->last_ns = last_ns, s->position = before, s->band = band, s->mean_step = mean_step;
    s->last = last, s->slope = last_slope;
    *cursor = here;
    return i;
}

/* `out` needs (n + 2) * KT_TAPS rows and `runs` n + 1 entries. Timestamps must rise by at
 * least KT_MIN_STEP_NS. With `finish`, the run ends after the last sample. */
KT_INLINE void kt_resample_body(kt_resampler *s, const kt_bump_table *table,
                                const int64_t *time_ns, const float *in_rows, int64_t n,
                                int64_t wall_offset_ns, int finish, float *out_rows, kt_run *runs,
                                int64_t *run_count) {
    const f32x8 *rows = (const f32x8 *)in_rows;
    f32x8 *out = (f32x8 *)out_rows, *here = out + KT_BEHIND;
    memcpy(out, s->pending, sizeof s->pending);
    *run_count = 0;
    for (int64_t i = 0; i < n || s->open;) {
        if (!s->open) {
            *s = (kt_resampler){1, time_ns[i], (time_ns[i] + wall_offset_ns) / KT_SLOT_NS,
                                time_ns[i], .band = table->grid_band};
            s->last = rows[i] * (f32x8){1, 1, 1, 0, 1, 1, 1, 0};
            here += KT_BEHIND + 1;
            memset(here - KT_BEHIND, 0, sizeof s->pending);
            *here = rows[i++];
        }
        int64_t from = s->position / KT_UNIT > KT_BEHIND ? s->position / KT_UNIT - KT_BEHIND : 0;
        i += kt_extend_run(s, *table, time_ns + i, rows + i, n - i, &here);
        s->open = i == n && !finish;
        if (!s->open) {
            f32x8 bend = -s->slope; /* the curve stays level beyond its ends */
            kt_add_bump(*table, s->band, s->position, &bend, here);
        }
        const int64_t slot = s->position / KT_UNIT, stop = s->open ? slot - KT_BEHIND : slot + 1;
        if (stop > from)
            runs[(*run_count)++] =
                (kt_run){here - out - (slot - from), s->origin_slot + from, stop - from};
        if (s->open) break;
    }
    memcpy(s->pending, here - KT_BEHIND, sizeof s->pending);
}

KT_KERNEL(kt_resample,
          (kt_resampler *state, const kt_bump_table *table, const int64_t *time_ns,
           const float *rows, int64_t n, int64_t wall_offset_ns, int finish, float *out_rows,
           kt_run *runs, int64_t *run_count),
          (state, table, time_ns, rows, n, wall_offset_ns, finish, out_rows, runs, run_count))

#endif
