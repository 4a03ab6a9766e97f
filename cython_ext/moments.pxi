# The result of measure_frames, for the kernels that read it. Include layout.pxi first.

cdef extern from "moments.h" nogil:
    ctypedef struct kt_moments:
        double slots, samples, clipped, gyro_slots, rotation_radps
        double mean_g[3]
        double variance_g2[3]
    void kt_measure_frames(const float *, const kt_span *, int64_t, kt_moments *)


cdef inline const kt_moments *as_moments(const double[:, ::1] moments) except? NULL:
    require(<size_t>moments.shape[1] * 8 == sizeof(kt_moments), "not the result of measure_frames")
    return <const kt_moments *>&moments[0, 0]


cdef inline double greatest_variance_g2(const kt_moments *m) noexcept nogil:
    return max(m.variance_g2[0], m.variance_g2[1], m.variance_g2[2])
