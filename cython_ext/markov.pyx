"""Fixed-lag smoothing of a hidden Markov chain."""

import numpy as np

include "layout.pxi"


cdef inline void normalise(double *values, Py_ssize_t count) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(count):
        total += values[i]
    for i in range(count):
        values[i] /= total


def smooth(
    double[::1] belief,
    const double[:, ::1] likelihood,
    const int64_t[::1] follows,
    const double[:, ::1] transition,
    Py_ssize_t lag,
    Py_ssize_t count,
):
    """Return the first ``count`` steps' probabilities, each given up to ``lag`` later steps.

    ``belief`` is the filtered probability of the step before, and is moved on by ``count``
    steps. Where ``follows`` is 0 the chain starts afresh. All probabilities must be positive.
    """
    cdef Py_ssize_t n = likelihood.shape[0], states = belief.shape[0], step, later, last, i, j
    require(0 <= count <= n == follows.shape[0], "follows needs an entry for each step")
    require(states == likelihood.shape[1] == transition.shape[0] == transition.shape[1], "states")
    result = np.empty((count, states))
    cdef double[:, ::1] out = result
    cdef double[::1] work = np.empty(states)
    with nogil:
        for step in range(count):
            for j in range(states):
                work[j] = 0 if follows[step] else 1
                for i in range(states if follows[step] else 0):
                    work[j] += belief[i] * transition[i, j]
            for j in range(states):
                belief[j], out[step, j] = work[j] * likelihood[step, j], 1
            normalise(&belief[0], states)

            last = step
            while last < min(step + lag, n - 1) and follows[last + 1]:
                last += 1
            for later in range(last, step, -1):
                for j in range(states):
                    work[j], out[step, j] = out[step, j] * likelihood[later, j], 0
                for i in range(states):
                    for j in range(states):
                        out[step, i] += transition[i, j] * work[j]
            for j in range(states):
                out[step, j] *= belief[j]
            normalise(&out[step, 0], states)
    return result
