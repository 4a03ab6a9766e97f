/* Products of two series at every lag, eight lags to a vector. */

#include "simd.h"

enum { KT_LAG_BLOCK = 64 };

/* sums[lag] += x[t] * y[t + lag] over t. lags is a multiple of KT_LAG_BLOCK, and y has that many
 * zeros after its n values. */
KT_INLINE void kt_add_lagged_body(const float *x, const float *y, int n, int lags, float *sums) {
    for (int first = 0; first < lags; first += KT_LAG_BLOCK) {
        f32x8 totals[KT_LAG_BLOCK / 8] = {{0}};
        for (int t = 0; t < n - first; t++) {
            const f32x8 *later = (const f32x8 *)(y + t + first);
            KT_UNROLL
            for (int v = 0; v < KT_LAG_BLOCK / 8; v++) totals[v] += x[t] * later[v];
        }
        KT_UNROLL
        for (int v = 0; v < KT_LAG_BLOCK / 8; v++) ((f32x8 *)(sums + first))[v] += totals[v];
    }
}

KT_KERNEL(kt_add_lagged, (const float *x, const float *y, int n, int lags, float *sums),
          (x, y, n, lags, sums))
