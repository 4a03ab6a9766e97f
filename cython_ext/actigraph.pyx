"""ActiGraph counts. The arithmetic is in ``actigraph.h``."""

import math

import numpy as np

from libc.math cimport isfinite

include "layout.pxi"

cdef extern from "actigraph.h" nogil:
    ctypedef struct kt_count_rate:
        pass
    ctypedef struct f64x4:
        pass
    ctypedef struct kt_counter:
        f64x4 smoothed
    kt_count_rate kt_design_count_rate(int64_t, int64_t)
    void kt_count_seconds(
        kt_counter *, const kt_count_rate *, const double *, int64_t, int64_t *, int64_t
    )
    void kt_count_frames(kt_counter *, const float *, const kt_span *, int64_t, int64_t *)

RATES_HZ = (30, 40, 50, 60, 70, 80, 90, 100)


def new_state():
    return np.zeros(sizeof(kt_counter) // 8, np.int64)


def is_finite(int64_t[::1] state):
    """False once a NaN or an infinity has been counted: it never leaves the filters."""
    cdef kt_counter *s = <kt_counter *>state_pointer(state, sizeof(kt_counter))
    cdef const double *smoothed = <const double *>&s.smoothed
    return isfinite(smoothed[0] + smoothed[1] + smoothed[2])


def count_seconds(int64_t[::1] state, const double[:, ::1] acc_g, int rate_hz):
    """Return (seconds, 3) counts. To carry ``state`` on, pass whole seconds."""
    cdef kt_counter *s = <kt_counter *>state_pointer(state, sizeof(kt_counter))
    require(rate_hz in RATES_HZ and acc_g.shape[1] == 3, "needs (n, 3) values at a known rate")
    cdef int64_t n = acc_g.shape[0], common = math.gcd(30, rate_hz)
    cdef int64_t up = 30 // common, down = rate_hz // common
    cdef int64_t seconds = (n * up + down - 1) // down // 30
    cdef kt_count_rate rate = kt_design_count_rate(up, down)
    counts = np.empty((seconds, 3), np.int64)
    cdef int64_t[:, ::1] out = counts
    with nogil:
        kt_count_seconds(s, &rate, &acc_g[0, 0], n, &out[0, 0], seconds)
    return counts


def count_frames(int64_t[::1] state, const float[:, :, ::1] frames, const int64_t[:, ::1] spans):
    """Return (frames, 3) counts over the observed spans."""
    cdef kt_counter *s = <kt_counter *>state_pointer(state, sizeof(kt_counter))
    check_spans(frames, spans)
    counts = np.zeros((frames.shape[0], 3), np.int64)
    cdef int64_t[:, ::1] out = counts
    with nogil:
        kt_count_frames(s, &frames[0, 0, 0], <kt_span *>&spans[0, 0], spans.shape[0], &out[0, 0])
    return counts
