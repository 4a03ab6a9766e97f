"""The Kalman filter and smoother for a model that changes with each step (kalman.h)."""

from collections import namedtuple

import numpy as np

include "layout.pxi"

cdef extern from "kalman.h" nogil:
    enum:
        KT_MAX_STATES
        KT_MAX_SERIES
    ctypedef struct kt_by_step:
        const double *first
        Py_ssize_t stride
    ctypedef struct kt_kalman:
        Py_ssize_t steps
        const double *observed
        kt_by_step transitions, offsets, emissions, process, noise
        double *means
        double *covariances
        double *updates
        double *log_likelihoods
        double *squared_errors
    void kt_kalman_run(
        int n, int m, int s, const kt_kalman *k, const double *means, const double *covariance,
        bint smooth, double *work,
    )

Estimates = namedtuple("Estimates", "means covariances log_likelihoods squared_errors")


cdef kt_by_step by_step(
    const double *first, Py_ssize_t given, Py_ssize_t size, Py_ssize_t steps
) except *:
    require(given == 1 or given == steps, "give each matrix once, or for every step")
    return kt_by_step(first, size if given > 1 else 0)


def estimate(
    double[:, ::1] means,
    double[:, ::1] covariance,
    const double[:, :, ::1] observed,
    const double[:, :, ::1] transitions,
    const double[:, ::1] offsets,
    const double[:, :, ::1] emissions,
    const double[:, :, ::1] process_covariances,
    const double[:, ::1] noise_variances,
    *,
    bint smooth,
):
    """Return each step's ``Estimates``, filtered or smoothed.

    Each step is z = transition z + offset + process noise, then observed = emission z + noise.
    ``observed`` is (steps, series, values), and missing where the first series is NaN. The five
    arrays after it have a row for each step, or one for all. ``means`` (series, states) and
    ``covariance`` are the state before the first step, and are moved on to the last.
    """
    cdef Py_ssize_t steps = observed.shape[0], s = observed.shape[1], m = observed.shape[2]
    cdef Py_ssize_t n = means.shape[1], t, i
    require(
        0 < n <= KT_MAX_STATES and 0 < s <= KT_MAX_SERIES and m > 0,
        "there must be 1 to 64 states, 1 to 4 series and 1 or more values",
    )
    require(
        s == means.shape[0]
        and n == covariance.shape[0] == covariance.shape[1] == offsets.shape[1]
        and n == transitions.shape[1] == transitions.shape[2] == emissions.shape[2]
        and n == process_covariances.shape[1] == process_covariances.shape[2]
        and m == emissions.shape[1] == noise_variances.shape[1],
        "the matrices do not fit the state and the observations",
    )
    for t in range(noise_variances.shape[0]):
        for i in range(m):
            require(noise_variances[t, i] > 0, "the noise variances must be positive")
    results = Estimates(
        np.empty((steps, s, n)), np.empty((steps, n, n)), np.empty(steps), np.empty(steps)
    )
    if not steps:
        return results
    cdef double[:, :, ::1] all_means = results[0], covariances = results[1]
    cdef double[::1] log_likelihoods = results[2], squared_errors = results[3]
    cdef double[::1] work = np.empty(3 * n * n + steps * m * (n + 1 + s))
    cdef kt_kalman k = kt_kalman(
        steps,
        &observed[0, 0, 0],
        by_step(&transitions[0, 0, 0], transitions.shape[0], n * n, steps),
        by_step(&offsets[0, 0], offsets.shape[0], n, steps),
        by_step(&emissions[0, 0, 0], emissions.shape[0], m * n, steps),
        by_step(&process_covariances[0, 0, 0], process_covariances.shape[0], n * n, steps),
        by_step(&noise_variances[0, 0], noise_variances.shape[0], m, steps),
        &all_means[0, 0, 0], &covariances[0, 0, 0], &work[3 * n * n],
        &log_likelihoods[0], &squared_errors[0],
    )
    with nogil:
        kt_kalman_run(n, m, s, &k, &means[0, 0], &covariance[0, 0], smooth, &work[0])
    # Smoothing leaves the last step as it was filtered.
    means[:, :] = all_means[steps - 1]
    covariance[:, :] = covariances[steps - 1]
    return results
