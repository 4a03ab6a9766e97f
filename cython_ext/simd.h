/* One source for every processor, through the vector extensions of GCC and Clang.
 *
 * Kernels are built without fused multiply-add and never reorder a sum, so that AVX2, SSE2 and
 * NEON round alike. */
#ifndef KT_SIMD_H
#define KT_SIMD_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Aligned only as their elements are, so they can point into any numpy array. */
typedef double f64x4 __attribute__((vector_size(32), aligned(8), may_alias));
typedef float f32x8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef float f32x4 __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t i32x4 __attribute__((vector_size(16), aligned(4), may_alias));
typedef uint64_t u64x4 __attribute__((vector_size(32), aligned(8), may_alias));

#define KT_INLINE static inline __attribute__((always_inline))
#define KT_UNROLL _Pragma("GCC unroll 16")

/* Macros, because a function that takes a 32-byte vector has a different ABI under AVX2. */
#define KT_ABS(v) ((f64x4)((u64x4)(v) & 0x7fffffffffffffffULL))
#define KT_WIDEN(v) ((f64x4){(v)[0], (v)[1], (v)[2], (v)[3]})
#define KT_XYZ(p) ((f64x4){(p)[0], (p)[1], (p)[2], 0.0})

KT_INLINE float kt_norm(f32x4 v) {
    f32x4 squares = v * v;
    return sqrtf(squares[0] + squares[1] + squares[2]);
}

/* The norms of four vectors' first three lanes. */
KT_INLINE f32x4 kt_four_norms(const f32x4 *v) {
    f32x4 x = {v[0][0], v[1][0], v[2][0], v[3][0]}, y = {v[0][1], v[1][1], v[2][1], v[3][1]};
    f32x4 z = {v[0][2], v[1][2], v[2][2], v[3][2]};
    f32x4 squares = x * x + y * y + z * z;
    return (f32x4){sqrtf(squares[0]), sqrtf(squares[1]), sqrtf(squares[2]), sqrtf(squares[3])};
}

/* A filter fed a constant decays into denormals, which are up to 100 times slower on x86.
 * Called every few seconds, this clears such a value long before it gets there. */
KT_INLINE void kt_clear_tiny(f64x4 *vectors, int count) {
    double *values = (double *)vectors;
    for (int i = 0; i < 4 * count; i++)
        if (fabs(values[i]) < 1e-100) values[i] = 0.0;
}

/* KT_KERNEL(name, (parameters), (arguments)) defines `name` from the inline `name_body`. */
#if defined(__x86_64__)
static int kt_has_avx2(void) {
    static int answer = -1;
    if (answer < 0) {
        const char *forced = getenv("KINETRACE_SIMD");
        answer = __builtin_cpu_supports("avx2") && !(forced && strcmp(forced, "sse2") == 0);
    }
    return answer;
}
#define KT_INSTRUCTION_SET (kt_has_avx2() ? "avx2" : "sse2")
#define KT_KERNEL(name, parameters, arguments)                                           \
    __attribute__((target("avx2"))) static void name##_avx2 parameters {                 \
        name##_body arguments;                                                           \
    }                                                                                    \
    static void name parameters {                                                        \
        if (kt_has_avx2()) name##_avx2 arguments;                                        \
        else name##_body arguments;                                                      \
    }
#else
#if defined(__ARM_NEON)
#define KT_INSTRUCTION_SET "neon"
#else
#define KT_INSTRUCTION_SET "generic"
#endif
#define KT_KERNEL(name, parameters, arguments) \
    static void name parameters { name##_body arguments; }
#endif

#endif
