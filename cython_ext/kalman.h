/* Kalman filtering and smoothing with diagonal observation noise. Matrices are row-major.
 *
 * The observed values of a step are taken one at a time, so nothing is inverted and any of them may
 * be missing. The smoother is Durbin and Koopman's, which needs no inverse either.
 * Several series may follow one model; they share the covariance, which is most of the work.
 * Each function is inlined into its caller, so that a caller with constant sizes gets loops that
 * the compiler can unroll. */

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "simd.h"

#define KT_MAX_STATES 64
#define KT_MAX_SERIES 4
#define KT_LOG_TWO_PI 1.8378770664093453

/* An array for each step. The stride is 0 where one serves them all. */
typedef struct {
    const double *first;
    ptrdiff_t stride;
} kt_by_step;

#define KT_AT(array, t) ((array).first + (t) * (array).stride)

/* For t = 0 ... steps - 1: z = A z + offset + noise of covariance Q; a = C z + noise. */
typedef struct {
    ptrdiff_t steps;
    const double *observed;  /* (steps, s, m), missing where the first series is NaN */
    kt_by_step transitions;  /* (n, n) */
    kt_by_step offsets;      /* (n,) */
    kt_by_step emissions;    /* (m, n) */
    kt_by_step process;      /* (n, n) */
    kt_by_step noise;        /* (m,) variances */
    double *means;           /* (steps, s, n) filtered, then smoothed in place */
    double *covariances;     /* (steps, n, n) likewise */
    double *updates;         /* (steps, m, n + 1 + s): gain, 1 / variance or 0, errors */
    double *log_likelihoods; /* (steps,) */
    double *squared_errors;  /* (steps,) each error squared over its variance, summed */
} kt_kalman;

/* out = x y, or x' y if transposed. A large x is mostly zeros where the state is oscillators. */
KT_INLINE void kt_multiply(int n, const double *restrict x, int transposed,
                           const double *restrict y, double *restrict out) {
    for (int i = 0; i < n; i++) {
        double row[KT_MAX_STATES];
        for (int j = 0; j < n; j++) row[j] = 0;
        for (int k = 0; k < n; k++) {
            double factor = transposed ? x[k * n + i] : x[i * n + k];
            if (n > 4 && factor == 0) continue;
            for (int j = 0; j < n; j++) row[j] += factor * y[k * n + j];
        }
        for (int j = 0; j < n; j++) out[i * n + j] = row[j];
    }
}

/* out = x' v, a row at a time, which the compiler can vectorise without reordering a sum. */
KT_INLINE void kt_apply(int n, const double *restrict x, const double *restrict v,
                        double *restrict out) {
    for (int j = 0; j < n; j++) out[j] = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) out[j] += v[i] * x[i * n + j];
}

KT_INLINE void kt_transpose(int n, const double *restrict x, double *restrict out) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) out[j * n + i] = x[i * n + j];
}

KT_INLINE double kt_dot(int n, const double *x, const double *y) {
    double total = 0;
    for (int i = 0; i < n; i++) total += x[i] * y[i];
    return total;
}

/* work holds 2 * n * n numbers. */
KT_INLINE void kt_predict(int n, int s, const kt_kalman *k, ptrdiff_t t, const double *last_means,
                          const double *last_covariance, double *work) {
    const double *a = KT_AT(k->transitions, t), *q = KT_AT(k->process, t);
    double *means = k->means + t * s * n, *covariance = k->covariances + t * n * n;
    double *turned = work + n * n;
    kt_transpose(n, a, turned);
    for (int c = 0; c < s; c++) {
        kt_apply(n, turned, last_means + c * n, means + c * n);
        for (int i = 0; i < n; i++) means[c * n + i] += KT_AT(k->offsets, t)[i];
    }
    kt_multiply(n, a, 0, last_covariance, work);
    kt_transpose(n, work, turned);
    kt_multiply(n, a, 0, turned, work);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++)
            covariance[i * n + j] = covariance[j * n + i] = work[i * n + j] + q[i * n + j];
}

/* Takes values[0], values[m] and so on. Returns their variance before they were seen. */
KT_INLINE double kt_condition(int n, int m, int s, const double *row, double noise,
                              const double *values, double *restrict means,
                              double *restrict covariance, double *restrict update) {
    double shared[KT_MAX_STATES];
    kt_apply(n, covariance, row, shared);
    double variance = kt_dot(n, row, shared) + noise, precision = 1 / variance;
    for (int i = 0; i < n; i++) {
        update[i] = shared[i] * precision;
        /* The product comes first, which keeps the matrix symmetric to the bit. */
        for (int j = 0; j < n; j++) covariance[i * n + j] -= shared[i] * shared[j] * precision;
    }
    update[n] = precision;
    for (int c = 0; c < s; c++) {
        double error = update[n + 1 + c] = values[c * m] - kt_dot(n, row, means + c * n);
        for (int i = 0; i < n; i++) means[c * n + i] += update[i] * error;
    }
    return variance;
}

/* means and covariance are those before the first step. */
KT_INLINE void kt_filter(int n, int m, int s, const kt_kalman *k, const double *means,
                         const double *covariance, double *work) {
    for (ptrdiff_t t = 0; t < k->steps; t++) {
        double *now = k->means + t * s * n, *spread = k->covariances + t * n * n;
        kt_predict(n, s, k, t, means, covariance, work);
        double squares = 0, widths = 0, determinant = 1;
        for (int i = 0; i < m; i++) {
            const double *values = k->observed + t * s * m + i;
            double *update = k->updates + (t * m + i) * (n + 1 + s);
            if (isnan(values[0])) {
                update[n] = 0;
                continue;
            }
            determinant *= kt_condition(n, m, s, KT_AT(k->emissions, t) + i * n,
                                        KT_AT(k->noise, t)[i], values, now, spread, update);
            squares += update[n] * kt_dot(s, update + n + 1, update + n + 1);
            widths += KT_LOG_TWO_PI;
            /* One logarithm serves the whole step, unless the product would leave the range. */
            if (!(determinant > 1e-100 && determinant < 1e100))
                widths += log(determinant), determinant = 1;
        }
        k->squared_errors[t] = squares;
        k->log_likelihoods[t] = -0.5 * (squares + s * (widths + log(determinant)));
        means = now, covariance = spread;
    }
}

/* After kt_filter. work holds 3 * n * n numbers. */
KT_INLINE void kt_smooth(int n, int m, int s, const kt_kalman *k, double *work) {
    /* What the later steps tell of the state: a weighted error, and its precision. */
    double pulls[KT_MAX_SERIES * KT_MAX_STATES] = {0}, next[KT_MAX_STATES];
    double *weight = work, *left = work + n * n, *both = work + 2 * n * n;
    memset(weight, 0, n * n * sizeof(double));
    for (ptrdiff_t t = k->steps - 1; t >= 0; t--) {
        double *means = k->means + t * s * n, *covariance = k->covariances + t * n * n;
        for (int c = 0; c < s; c++) {
            kt_apply(n, covariance, pulls + c * n, next);
            for (int i = 0; i < n; i++) means[c * n + i] += next[i];
        }
        kt_multiply(n, covariance, 0, weight, left);
        kt_multiply(n, left, 0, covariance, both);
        for (int i = 0; i < n * n; i++) covariance[i] -= both[i];

        for (int o = m - 1; o >= 0; o--) {
            const double *gain = k->updates + (t * m + o) * (n + 1 + s), precision = gain[n];
            const double *row = KT_AT(k->emissions, t) + o * n;
            if (precision == 0) continue;
            for (int c = 0; c < s; c++) {
                double moved = precision * gain[n + 1 + c] - kt_dot(n, gain, pulls + c * n);
                for (int i = 0; i < n; i++) pulls[c * n + i] += row[i] * moved;
            }
            kt_apply(n, weight, gain, next);
            double own = kt_dot(n, gain, next) + precision;
            for (int i = 0; i < n; i++)
                for (int j = 0; j < n; j++)
                    weight[i * n + j] +=
                        row[i] * row[j] * own - (row[i] * next[j] + next[i] * row[j]);
        }
        const double *a = KT_AT(k->transitions, t);
        for (int c = 0; c < s; c++) {
            kt_apply(n, a, pulls + c * n, next);
            for (int i = 0; i < n; i++) /* no denormals */
                pulls[c * n + i] = fabs(next[i]) > 1e-100 ? next[i] : 0;
        }
        kt_multiply(n, a, 1, weight, left);
        kt_multiply(n, left, 0, a, weight);
        for (int i = 0; i < n * n; i++) weight[i] = fabs(weight[i]) > 1e-100 ? weight[i] : 0;
    }
}

KT_INLINE void kt_kalman_sized(int n, int m, int s, const kt_kalman *k, const double *means,
                               const double *covariance, int smooth, double *work) {
    kt_filter(n, m, s, k, means, covariance, work);
    if (smooth) kt_smooth(n, m, s, k, work);
}

KT_INLINE void kt_kalman_run_body(int n, int m, int s, const kt_kalman *k, const double *means,
                                  const double *covariance, int smooth, double *work) {
    if (n == 4 && m == 2 && s == 1) { /* the paper's sizes */
        double near[3 * 4 * 4];
        kt_kalman_sized(4, 2, 1, k, means, covariance, smooth, near);
    } else if (n == 32 && s == 3) { /* the motion model's */
        kt_kalman_sized(32, m, 3, k, means, covariance, smooth, work);
    } else {
        kt_kalman_sized(n, m, s, k, means, covariance, smooth, work);
    }
}

KT_KERNEL(kt_kalman_run,
          (int n, int m, int s, const kt_kalman *k, const double *means, const double *covariance,
           int smooth, double *work),
          (n, m, s, k, means, covariance, smooth, work))
