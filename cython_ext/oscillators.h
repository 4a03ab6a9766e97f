/* The motion model's Kalman filter over one epoch, in single precision.
 *
 * It gives what kalman.h does for a state of pairs that turn, with far less work: the transition
 * costs two products for each value, and a frame's codes update the covariance in one pass. The
 * process noise is far above the rounding, so the covariance stays positive definite. */

#include "simd.h"

enum {
    KT_STATES = 32,
    KT_VECTORS = KT_STATES / 8,
    KT_CODES = 8,
    KT_AXES = 3,
    KT_CODED_SLOTS = 10,
};

typedef f32x8 kt_states[KT_VECTORS];

typedef struct {
    kt_states kept;   /* the transition's diagonal */
    kt_states across; /* the factor of each value's partner */
    kt_states process_variances;
    kt_states emissions[KT_CODES];
    f32x8 noise_variances;
} kt_oscillators;

#define KT_PARTNERS(v) ((f32x8){(v)[1], (v)[0], (v)[3], (v)[2], (v)[5], (v)[4], (v)[7], (v)[6]})
#define KT_EACH(v) KT_UNROLL for (int v = 0; v < KT_VECTORS; v++)
#define KT_VALUE(row, i) (((float *)(row))[i])

KT_INLINE float kt_dot_states(const f32x8 *x, const f32x8 *y) {
    f32x8 all = (x[0] * y[0] + x[1] * y[1]) + (x[2] * y[2] + x[3] * y[3]);
    f32x4 half = (f32x4){all[0], all[1], all[2], all[3]} + (f32x4){all[4], all[5], all[6], all[7]};
    return (half[0] + half[2]) + (half[1] + half[3]);
}

KT_INLINE void kt_turn(const kt_oscillators *m, kt_states *means, kt_states *covariance) {
    for (int axis = 0; axis < KT_AXES; axis++)
        KT_EACH(v) {
            f32x8 own = means[axis][v];
            means[axis][v] = m->kept[v] * own + m->across[v] * KT_PARTNERS(own);
        }
    for (int i = 0; i < KT_STATES; i += 2) {
        float kept = KT_VALUE(m->kept, i), across = KT_VALUE(m->across, i);
        float next_kept = KT_VALUE(m->kept, i + 1), next_across = KT_VALUE(m->across, i + 1);
        KT_EACH(v) {
            f32x8 first = covariance[i][v], second = covariance[i + 1][v];
            f32x8 upper = kept * first + across * second;
            f32x8 lower = next_kept * second + next_across * first;
            covariance[i][v] = m->kept[v] * upper + m->across[v] * KT_PARTNERS(upper);
            covariance[i + 1][v] = m->kept[v] * lower + m->across[v] * KT_PARTNERS(lower);
        }
    }
    for (int i = 0; i < KT_STATES; i++)
        KT_VALUE(covariance[i], i) += KT_VALUE(m->process_variances, i);
}

/* Returns the sum of each error squared over its variance. */
KT_INLINE float kt_see(const kt_oscillators *m, const f32x8 *codes, kt_states *means,
                       kt_states *covariance) {
    /* Each code's covariance with the state, given those before it, over its own deviation. */
    kt_states shared[KT_CODES];
    for (int k = 0; k < KT_CODES; k += 2) {
        kt_states one = {{0}}, two = {{0}};
        for (int i = 0; i < KT_STATES; i++)
            KT_EACH(v) {
                one[v] += KT_VALUE(m->emissions[k], i) * covariance[i][v];
                two[v] += KT_VALUE(m->emissions[k + 1], i) * covariance[i][v];
            }
        KT_EACH(v) shared[k][v] = one[v], shared[k + 1][v] = two[v];
    }
    float squares = 0;
    for (int k = 0; k < KT_CODES; k++) {
        float scale = 1 / sqrtf(kt_dot_states(m->emissions[k], shared[k]) + m->noise_variances[k]);
        KT_EACH(v) shared[k][v] *= scale;
        for (int later = k + 1; later < KT_CODES; later++) {
            float overlap = kt_dot_states(m->emissions[later], shared[k]);
            KT_EACH(v) shared[later][v] -= overlap * shared[k][v];
        }
        for (int axis = 0; axis < KT_AXES; axis++) {
            float error = scale * (codes[axis][k] - kt_dot_states(m->emissions[k], means[axis]));
            KT_EACH(v) means[axis][v] += error * shared[k][v];
            squares += error * error;
        }
    }
    for (int i = 0; i < KT_STATES; i++) {
        kt_states taken = {{0}};
        KT_UNROLL
        for (int k = 0; k < KT_CODES; k++)
            KT_EACH(v) taken[v] += KT_VALUE(shared[k], i) * shared[k][v];
        KT_EACH(v) covariance[i][v] -= taken[v];
    }
    return squares;
}

/* samples has `slots` values for each axis, `stride` apart; encoder has the codes of each slot of a
 * frame. out gets each state value's mean square, then the codes' mean squared error or NaN. */
KT_INLINE void kt_follow_body(const float *model, const float *encoder, const float *samples,
                              int stride, int slots, float *state_means, float *state_covariance,
                              float *out) {
    const kt_oscillators own = *(const kt_oscillators *)model;
    kt_states means[KT_AXES], powers = {{0}};
    kt_states covariance[KT_STATES] __attribute__((aligned(32)));
    memcpy(means, state_means, sizeof means);
    memcpy(covariance, state_covariance, sizeof covariance);
    float squares = 0, seen = 0;
    for (int first = 0; first < slots; first += KT_CODED_SLOTS) {
        f32x8 codes[KT_AXES] = {{0}};
        for (int slot = 0; slot < KT_CODED_SLOTS; slot++)
            for (int axis = 0; axis < KT_AXES; axis++)
                codes[axis] += samples[axis * stride + first + slot] * ((const f32x8 *)encoder)[slot];
        kt_turn(&own, means, covariance);
        if (!isnan(codes[0][0])) squares += kt_see(&own, codes, means, covariance), seen++;
        for (int axis = 0; axis < KT_AXES; axis++)
            KT_EACH(v) powers[v] += means[axis][v] * means[axis][v];
    }
    KT_EACH(v) ((f32x8 *)out)[v] = powers[v] / (float)(slots / KT_CODED_SLOTS);
    out[KT_STATES] = seen ? squares / (seen * KT_AXES * KT_CODES) : NAN;
    memcpy(state_means, means, sizeof means);
    for (int i = 0; i < KT_STATES; i++) /* turning rounds the two halves differently */
        for (int j = 0; j <= i; j++)
            state_covariance[i * KT_STATES + j] = state_covariance[j * KT_STATES + i] =
                KT_VALUE(covariance[i], j);
}

KT_KERNEL(kt_follow,
          (const float *model, const float *encoder, const float *samples, int stride, int slots,
           float *means, float *covariance, float *out),
          (model, encoder, samples, stride, slots, means, covariance, out))
