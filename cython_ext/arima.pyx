"""Seasonal ARIMA with a week's period: the exact likelihood with missing days, and its maximum.

``order`` is (p, d, q, P, D, Q). The coefficients follow it, with statsmodels' signs. The state is
Harvey's for the ARMA part, then the days that the differences need, which start exactly diffuse.
Without differences the series has a mean. That and the variance are concentrated out.
"""

from collections import namedtuple

import numpy as np

from libc.math cimport INFINITY, M_PI, fabs, isnan, log, sqrt
from libc.string cimport memcpy, memset

include "layout.pxi"

cdef enum:
    WEEK = 7
    MAX_ORDER = 3
    MAX_COEFFICIENTS = 8
    SIZE = 20  # of the largest state, and a row of zeros after it

Filtered = namedtuple("Filtered", "log_likelihood variance mean predictions variances")


cdef struct Model:
    int p, d, q, P, D, Q
    int arma, lags  # the sizes of the state's two parts
    double[SIZE] ar
    double[SIZE] ma
    double[SIZE] sums  # a day is its ARMA part plus these times the days before
    double mean, variance


cdef void expand(const double *daily, int count, const double *weekly, int weeks, double sign, double *out) noexcept nogil:
    """The product of two polynomials 1 + sign (...), from its constant term on."""
    cdef int i, j
    memset(out, 0, SIZE * sizeof(double))
    for i in range(count + 1):
        for j in range(weeks + 1):
            out[i + WEEK * j] += (sign * daily[i - 1] if i else 1) * (sign * weekly[j - 1] if j else 1)


cdef void set_coefficients(Model *m, const double *coefficients) noexcept nogil:
    cdef double[SIZE] product
    cdef double one = 1
    cdef int i
    cdef const double *weekly = coefficients + m.p + m.q
    expand(coefficients + m.p, m.q, weekly + m.P, m.Q, 1, m.ma)
    expand(coefficients, m.p, weekly, m.P, -1, product)
    for i in range(SIZE):
        m.ar[i] = -product[i + 1] if i + 1 < SIZE else 0
    expand(&one, m.d, &one, m.D, -1, product)
    for i in range(m.lags):
        m.sums[i] = -product[i + 1]


cdef void stationary(Model *m, double covariance[SIZE][SIZE]) noexcept nogil:
    """Each entry follows from the first row and the entry below and to its right."""
    cdef double[SIZE][SIZE] system
    cdef double[SIZE] first
    cdef int r = m.arma, i, j, k, pivot
    cdef double factor
    for j in range(r):
        memset(system[j], 0, (r + 2) * sizeof(double))
        system[j][j] = 1
        for k in range(r - j):
            system[j][0] -= m.ar[k] * m.ar[j + k]
            system[j][j + k + 1] -= m.ar[k]
            system[j][k + 1] -= m.ar[j + k]
            system[j][r + 1] += m.ma[k] * m.ma[j + k]
    for i in range(r):
        pivot = i
        for j in range(i + 1, r):
            pivot = j if fabs(system[j][i]) > fabs(system[pivot][i]) else pivot
        for k in range(i, r + 2):
            system[i][k], system[pivot][k] = system[pivot][k], system[i][k]
        for j in range(r):
            if j != i and system[j][i] != 0:
                factor = system[j][i] / system[i][i]
                for k in range(i, r + 2):
                    system[j][k] -= factor * system[i][k]
    for i in range(r):
        first[i] = system[i][r + 1] / system[i][i]
    first[r] = 0
    for i in range(r - 1, -1, -1):
        for j in range(r - 1, i - 1, -1):
            covariance[i][j] = covariance[j][i] = (
                covariance[i + 1][j + 1] + m.ma[i] * m.ma[j] + m.ar[i] * m.ar[j] * first[0]
                + m.ar[i] * first[j + 1] + m.ar[j] * first[i + 1]
            )


cdef inline double reading(Model *m, const double *state, int size) noexcept nogil:
    cdef double value = state[0]
    cdef int i
    for i in range(m.arma, size):
        value += m.sums[i - m.arma] * state[i]
    return value


cdef inline void advance(Model *m, double *state, int size) noexcept nogil:
    cdef double day = reading(m, state, size), head = state[0]
    cdef int i
    for i in range(m.arma):
        state[i] = m.ar[i] * head + (state[i + 1] if i + 1 < m.arma else 0)
    for i in range(size - 1, m.arma - 1, -1):
        state[i] = state[i - 1] if i > m.arma else day


cdef inline void advance_both_ways(Model *m, double covariance[SIZE][SIZE], int size) noexcept nogil:
    cdef int i, j, turn
    for turn in range(2):
        for i in range(size):
            advance(m, covariance[i], size)
        for i in range(size * (1 - turn)):
            for j in range(i):
                covariance[i][j], covariance[j][i] = covariance[j][i], covariance[i][j]


cdef double run(Model *m, const double *days, Py_ssize_t length, double *out) noexcept nogil:
    """The log likelihood. ``out``, if given, is (3, length): the predictions of the series and of a
    series of ones, and their variance."""
    cdef double[SIZE][SIZE] known, unknown  # the covariance: its finite and its diffuse part
    cdef double[SIZE] state, ones, shared, diffuse
    cdef int r = m.arma, whole = r + m.lags, size = whole, rank = m.lags, seen_run = 0, i, j
    cdef double variance, spread, error, lack, gain, shock, widths = 0, product = 1, yy = 0, y1 = 0, oo = 0
    cdef Py_ssize_t t, first = 0, seen = 0
    for i in range(whole + 1):
        memset(known[i], 0, (whole + 1) * sizeof(double))
        memset(unknown[i], 0, (whole + 1) * sizeof(double))
        state[i], ones[i], unknown[i][i] = 0, 0, r <= i < whole
    stationary(m, known)
    while first < min(m.lags, length) and not isnan(days[first]):
        first += 1
    if first == m.lags and out == NULL:  # those days settle the differences, and tell nothing else
        for i in range(m.lags):
            state[whole - 1 - i] = days[i]
        size, rank, widths = r, 0, m.lags * log(2 * M_PI)
    else:
        first = 0
    for t in range(first, length):
        if isnan(days[t]):
            size, seen_run = whole, 0
        for i in range(size):
            shared[i] = reading(m, known[i], size)
        variance, spread = reading(m, shared, size), 0
        error, lack = days[t] - reading(m, state, whole), 1 - ones[0]
        if rank:
            for i in range(size):
                diffuse[i] = reading(m, unknown[i], size)
            spread = reading(m, diffuse, size)
        if out != NULL:
            out[t], out[length + t] = reading(m, state, whole), ones[0]
            out[2 * length + t] = INFINITY if spread > 1e-8 else variance
        if isnan(error):
            pass
        elif spread > 1e-8:
            for i in range(size):
                state[i] += diffuse[i] * error / spread
                for j in range(size):
                    known[i][j] += (diffuse[i] * diffuse[j] * variance / spread - diffuse[i] * shared[j] - shared[i] * diffuse[j]) / spread
                    unknown[i][j] -= diffuse[i] * diffuse[j] / spread
            rank, widths, seen_run = rank - 1, widths + log(2 * M_PI * spread), seen_run + 1
        else:
            spread = 1 / variance
            for i in range(size):
                state[i] += shared[i] * spread * error
                ones[i] += shared[i] * spread * lack
            if size == r:  # the day has no variance left, so the rest only moves up
                shared[r] = 0
                for i in range(r):
                    gain, shock = shared[i + 1] * spread, m.ma[i]
                    for j in range(r):
                        known[i][j] = known[i + 1][j + 1] - gain * shared[j + 1] + shock * m.ma[j]
            else:
                for i in range(size):
                    for j in range(size):
                        known[i][j] -= shared[i] * spread * shared[j]
            yy, y1, oo = yy + error * error * spread, y1 + error * lack * spread, oo + lack * lack * spread
            seen, seen_run, product = seen + 1, seen_run + 1, product * variance
            if product > 1e100:
                widths, product = widths + log(product), 1
        advance(m, state, whole)
        if not m.lags:
            advance(m, ones, r)
        if rank:
            advance_both_ways(m, unknown, size)
        if size == r and seen_run:
            continue
        advance_both_ways(m, known, size)
        for i in range(r):
            for j in range(r):
                known[i][j] += m.ma[i] * m.ma[j]
        if size > r and seen_run >= m.lags and not rank:  # the days before are all known again
            for i in range(whole):
                for j in range(r, whole):
                    known[i][j] = known[j][i] = 0
            size = r
    m.mean = 0 if m.lags or not seen else y1 / oo
    m.variance = max((yy - m.mean * y1) / max(seen, 1), 1e-12)
    return -0.5 * (seen * (log(2 * M_PI * m.variance) + 1) + widths + log(product))


cdef void constrain(Model *m, const double *free, double *out) noexcept nogil:
    """Through partial autocorrelations, so that any numbers give a stationary, invertible model."""
    cdef int[4] counts = [m.p, m.q, m.P, m.Q]
    cdef double[MAX_ORDER] before
    cdef int part, i, j
    for part in range(4):
        for i in range(counts[part]):
            memcpy(before, out, i * sizeof(double))
            out[i] = 0.999 * free[i] / sqrt(1 + free[i] * free[i])
            for j in range(i):
                out[j] -= out[i] * before[i - 1 - j]
        for i in range(counts[part] * (part & 1)):
            out[i] = -out[i]
        free, out = free + counts[part], out + counts[part]


cdef double cost(Model *m, const double *free, const double *days, Py_ssize_t length) noexcept nogil:
    cdef double[MAX_COEFFICIENTS] coefficients
    constrain(m, free, coefficients)
    set_coefficients(m, coefficients)
    cdef double value = -run(m, days, length, NULL) / length
    return INFINITY if isnan(value) else value


cdef void minimise(Model *m, double *x, const double *days, Py_ssize_t length) noexcept nogil:
    """BFGS with forward differences."""
    cdef double[MAX_COEFFICIENTS][MAX_COEFFICIENTS] inverse
    cdef double[MAX_COEFFICIENTS] slope, change, step, trial, bent
    cdef int count = m.p + m.q + m.P + m.Q, i, j, iteration
    cdef double value = cost(m, x, days, length), found, share, descent, along, curve
    for i in range(count):
        slope[i] = step[i] = 0
        for j in range(count):
            inverse[i][j] = i == j
    for iteration in range(100):
        along = curve = descent = 0
        for i in range(count):
            x[i] += 1e-6
            found = (cost(m, x, days, length) - value) / 1e-6
            x[i] -= 1e-6
            change[i], slope[i] = found - slope[i], found
            along += change[i] * step[i]
        if along > 1e-14:
            for i in range(count):
                bent[i] = 0
                for j in range(count):
                    bent[i] += inverse[i][j] * change[j]
                curve += bent[i] * change[i]
            for i in range(count):
                for j in range(count):
                    inverse[i][j] += ((1 + curve / along) * step[i] * step[j] - bent[i] * step[j] - step[i] * bent[j]) / along
        for i in range(count):
            step[i] = 0
            for j in range(count):
                step[i] -= inverse[i][j] * slope[j]
            descent -= step[i] * slope[i]
        if not descent * length > 1e-5:
            return
        share = 1
        while True:
            for i in range(count):
                trial[i] = x[i] + share * step[i]
            found = cost(m, trial, days, length)
            if found <= value - 1e-4 * share * descent:
                break
            share *= 0.3
            if share < 1e-6:
                return
        for i in range(count):
            x[i], step[i] = trial[i], share * step[i]
        value = found


cdef Model model_of(order, Py_ssize_t length) except *:
    cdef Model m
    m.p, m.d, m.q, m.P, m.D, m.Q = order
    require(
        min(order) >= 0 and max(m.p, m.q) <= MAX_ORDER and max(m.d, m.P, m.D, m.Q) <= 1,
        "p and q may be up to 3, and the other orders up to 1",
    )
    require(length > 0, "there are no days")
    m.arma, m.lags = max(m.p + WEEK * m.P, m.q + WEEK * m.Q + 1), m.d + WEEK * m.D
    return m


def fit(const double[::1] days, order):
    """Return the coefficients of greatest likelihood. NaN is missing."""
    cdef Model m = model_of(order, days.shape[0])
    cdef double[MAX_COEFFICIENTS] free, coefficients
    memset(free, 0, sizeof(free))
    if m.p and m.q:  # at zero the two would cancel, on a ridge
        free[0], free[m.p] = 0.8, 0.5
    with nogil:
        minimise(&m, free, &days[0], days.shape[0])
        constrain(&m, free, coefficients)
    return tuple([coefficients[i] for i in range(m.p + m.q + m.P + m.Q)])


def run_filter(const double[::1] days, order, coefficients):
    """Return ``Filtered``, with each day's prediction from those before it.

    Its variance is infinite while the differences lack a day. Add NaN to the end to forecast.
    """
    cdef Model m = model_of(order, days.shape[0])
    cdef double[MAX_COEFFICIENTS] given
    require(len(coefficients) == m.p + m.q + m.P + m.Q, "the coefficients do not fit the order")
    for i, coefficient in enumerate(coefficients):
        given[i] = coefficient
    rows = np.empty((3, days.shape[0]))
    cdef double[:, ::1] out = rows
    set_coefficients(&m, given)
    cdef double log_likelihood = run(&m, &days[0], days.shape[0], &out[0, 0])
    cdef Py_ssize_t t
    for t in range(days.shape[0]):
        out[0, t] += m.mean * (1 - out[1, t])
        out[2, t] *= m.variance
    return Filtered(log_likelihood, m.variance, m.mean, rows[0], rows[2])
