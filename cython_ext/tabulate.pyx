"""Put the other kernels' results side by side, a row for each frame."""

import numpy as np

from libc.math cimport M_PI, NAN, sqrt

include "layout.pxi"
include "moments.pxi"

COLUMNS = (
    "start_s", "era", "observed", "counts_x", "counts_y", "counts_z", "counts_vm", "band_counts",
    "enmo_mg", "steps", "cadence_spm", "carried", "rotation_dps", "samples", "clipped",
)


def append_rows(
    const double[:, ::1] earlier,
    const int64_t[:, ::1] keys,
    const double[:, ::1] moments,
    const int64_t[:, ::1] counts,
    const double[::1] band_counts,
    const double[::1] enmo_sums_g,
    const int64_t[::1] carried,
):
    """Return ``earlier`` followed by the new rows, in COLUMNS. Their steps are still zero."""
    cdef const kt_moments *m = as_moments(moments)
    cdef Py_ssize_t n = keys.shape[0], first = earlier.shape[0], i
    require(earlier.shape[1] == len(COLUMNS) and keys.shape[1] == 2 and counts.shape[1] == 3, "bad")
    require(
        n == moments.shape[0] == counts.shape[0] == band_counts.shape[0] == enmo_sums_g.shape[0]
        == carried.shape[0],
        "every result needs one entry for each frame",
    )
    table = np.empty((first + n, len(COLUMNS)))
    cdef double[:, ::1] out = table
    cdef double x, y, z
    cdef double *row
    with nogil:
        for i in range(earlier.shape[0] * earlier.shape[1]):
            (&out[0, 0])[i] = (&earlier[0, 0])[i]
        for i in range(n):
            row, x, y, z = &out[first + i, 0], counts[i, 0], counts[i, 1], counts[i, 2]
            row[0], row[1], row[2] = 5 * keys[i, 0], keys[i, 1], m[i].slots / KT_FRAME_SLOTS
            row[3], row[4], row[5], row[6] = x, y, z, sqrt(x * x + y * y + z * z)
            row[7], row[8] = band_counts[i], 1000 * enmo_sums_g[i] / m[i].slots
            row[9], row[10], row[11] = 0, 0, carried[i]
            row[12] = m[i].rotation_radps / m[i].gyro_slots * 180 / M_PI if m[i].gyro_slots else NAN
            row[13], row[14] = m[i].samples, m[i].clipped
    return table
