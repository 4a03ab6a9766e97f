"""How alike a window is to itself, some periods later."""

import numpy as np

from libc.math cimport isnan
from libc.string cimport memset

include "layout.pxi"

cdef extern from "periods.h" nogil:
    void kt_add_lagged(const float *x, const float *y, int n, int lags, float *sums)

cdef enum:
    LAGS = 192
    AXES = 3


def likeness(const float[:, :, ::1] windows, const float[::1] weights, const double[::1] lags):
    """Return (windows, 2, lags): the autocorrelation, and that of the change from slot to slot.

    ``windows`` is (n, 3, slots) around zero, with NaN where missing. ``lags`` are in slots.
    """
    cdef Py_ssize_t n = windows.shape[2], window, axis, t, lag
    require(windows.shape[1] == AXES and weights.shape[0] == n, "windows must be (n, 3, slots)")
    for lag in range(lags.shape[0]):
        require(1 <= lags[lag] <= LAGS - 4, "a lag is out of range")
    found = np.empty((windows.shape[0], 2, lags.shape[0]))
    cdef double[:, :, ::1] out = found
    # The weighted axes, the weights of what was seen, and the weighted energy.
    cdef float[:, ::1] series = np.zeros((AXES + 2, n + LAGS), np.float32)
    cdef float products[LAGS]
    cdef float squares[LAGS]
    cdef double alike[LAGS]
    cdef double sharp[LAGS]
    cdef float value, energy
    cdef double peak
    cdef bint is_seen
    with nogil:
        for window in range(windows.shape[0]):
            for t in range(n):
                is_seen, energy = not isnan(windows[window, 0, t]), 0
                for axis in range(AXES):
                    value = windows[window, axis, t] if is_seen else 0
                    series[axis, t] = value * weights[t]
                    energy += series[axis, t] * value
                series[AXES, t], series[AXES + 1, t] = weights[t] if is_seen else 0, energy
            memset(products, 0, sizeof(products))
            memset(squares, 0, sizeof(squares))
            for axis in range(AXES):
                kt_add_lagged(&series[axis, 0], &series[axis, 0], n, LAGS, products)
            kt_add_lagged(&series[AXES, 0], &series[AXES + 1, 0], n, LAGS, squares)
            kt_add_lagged(&series[AXES + 1, 0], &series[AXES, 0], n, LAGS, squares)
            # Over the energy of the very pairs that were seen, so that a gap does not lower it.
            for lag in range(LAGS):
                alike[lag] = products[lag] / (0.5 * squares[lag] + 0.01 * squares[0] + 1e-12)
            # The change's narrow peaks fix a period more exactly.
            peak = min(2 * (alike[1] - alike[0]), -0.02)
            for lag in range(LAGS - 1):
                sharp[lag] = (alike[lag + 1] - 2 * alike[lag] + alike[lag - 1 if lag else 1]) / peak
                sharp[lag] = max(min(sharp[lag], 1), -1)
            for lag in range(lags.shape[0]):
                out[window, 0, lag] = between(alike, lags[lag])
                out[window, 1, lag] = between(sharp, lags[lag])
    return found


cdef inline double between(const double *values, double place) noexcept nogil:
    """By the parabola through the nearest three."""
    cdef int nearest = <int>(place + 0.5)
    cdef double before = values[nearest - 1], at = values[nearest], after = values[nearest + 1]
    cdef double off = place - nearest
    return at + off * ((after - before) / 2 + off * ((after + before) / 2 - at))
