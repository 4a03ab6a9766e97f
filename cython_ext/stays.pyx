"""Runs of fixes that stay near their own centre. Points are in metres from the Earth's centre."""

import numpy as np

include "layout.pxi"


def find(
    const double[::1] time_s,
    const double[:, ::1] points,
    const double[::1] accuracy_m,
    double radius_m,
    double min_s,
    double max_gap_s,
    double max_away_s,
):
    """Return (stays, 2): the first and the last fix of each. The times must not fall.

    A fix is near if it is within the radius, or within its own accuracy. A stay outlasts a single
    fix elsewhere, or several that take no longer than ``max_away_s``.
    """
    cdef Py_ssize_t count = time_s.shape[0], first = 0, last, i, axis, found = 0
    require(count == points.shape[0] == accuracy_m.shape[0] and points.shape[1] == 3, "not fixes")
    result = np.empty((count // 2, 2), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef double[3] centre
    cdef double total, weight, squares, reach_m
    with nogil:
        while first < count:
            last, total = first, 0
            for axis in range(3):
                centre[axis] = points[first, axis]
            for i in range(first, count):
                if i > first and time_s[i] - time_s[i - 1] > max_gap_s:
                    break
                squares, reach_m = 0, max(radius_m, accuracy_m[i])
                for axis in range(3):
                    squares += (points[i, axis] - centre[axis]) * (points[i, axis] - centre[axis])
                if squares > reach_m * reach_m:
                    if i > last + 1 and time_s[i] - time_s[last + 1] > max_away_s:
                        break
                    continue
                weight = 1 / (accuracy_m[i] * accuracy_m[i] + 400)
                last, total = i, total + weight
                for axis in range(3):
                    centre[axis] += (points[i, axis] - centre[axis]) * (weight / total)
            if last > first and time_s[last] - time_s[first] >= min_s:
                out[found, 0], out[found, 1] = first, last
                first, found = last + 1, found + 1
            else:  # a later start may still last; trying each of a dense run would take too long
                first += 1 + (last - first) // 4
    return result[:found]
