"""Put screened samples on the 50 Hz grid. ``resample.h`` explains the method."""

import numpy as np

include "layout.pxi"

cdef extern from "resample.h" nogil:
    enum:
        KT_TAPS
        KT_BEHIND
        KT_GRID_REACH
        KT_PHASES
        KT_UNIT
    ctypedef struct kt_bump_table:
        const float *bumps
        const int64_t *limits
        int64_t grid_band
    ctypedef struct kt_resampler:
        int64_t open, last_ns
    ctypedef struct kt_run:
        pass
    void kt_resample(
        kt_resampler *, const kt_bump_table *, const int64_t *, const float *, int64_t, int64_t,
        int, float *, kt_run *, int64_t *,
    )

_BAND_RATES_HZ = np.array(
    [15, 17.5, 20, 22.5, 25, 30, 35, 40, 45, 50, 52, 56, 62, 70, 85, 100, 140, 200, 400]
)


def _design_bump(rate_hz):
    """Tabulate R for one input rate, as (phase, tap). Time is in slots."""
    half = KT_TAPS // 2
    time = np.arange(-half * KT_PHASES, half * KT_PHASES + 1) / KT_PHASES
    # The kernel's transition is 10 Hz wide, so a 20 Hz cut-off has ended by 25 Hz.
    cutoff = (rate_hz / 2 if rate_hz <= 50 else 20) / 50
    frequency = (np.arange(32) + 0.5) / 32 * cutoff
    # Straight lines between samples dull the signal by sinc²; the kernel gives that back.
    gain = np.sinc(frequency * 50 / rate_hz) ** -2
    kernel = (np.cos(2 * np.pi * np.outer(time, frequency)) * gain).sum(axis=1)
    reach = KT_GRID_REACH if rate_hz == 50 else half
    kernel *= np.pad(np.kaiser(2 * reach * KT_PHASES + 1, 5.0), (half - reach) * KT_PHASES)
    kernel /= kernel.sum()
    bump = time * np.cumsum(kernel) - np.cumsum(kernel * time) - np.maximum(time, 0)
    phase, tap = np.ogrid[: KT_PHASES + 1, :KT_TAPS]
    return bump[(tap - KT_BEHIND + half) * KT_PHASES - phase]


def _band_limits():
    """Bands overlap by 2%, so that a rate near an edge does not flicker between two."""
    edges = KT_UNIT * 50 / np.sqrt(np.delete(_BAND_RATES_HZ, 0) * np.delete(_BAND_RATES_HZ, -1))
    return np.column_stack([[*0.99 * edges, 0], [2**31, *1.01 * edges]]).astype(np.int64)


cdef const float[:, :, ::1] _bumps = np.array(
    [_design_bump(rate_hz) for rate_hz in _BAND_RATES_HZ], np.float32
)
cdef const int64_t[:, ::1] _limits = _band_limits()
cdef kt_bump_table _table = kt_bump_table(
    &_bumps[0, 0, 0], &_limits[0, 0], list(_BAND_RATES_HZ).index(50)
)


def new_state():
    return np.zeros(sizeof(kt_resampler) // 8, np.int64)


def scratch_rows(Py_ssize_t samples):
    """How many rows of ``out`` that many samples can need."""
    return (samples + 2) * KT_TAPS


def resample(
    int64_t[::1] state,
    const int64_t[::1] time_ns,
    const float[:, ::1] rows,
    int64_t wall_offset_ns,
    bint finish,
    float[:, ::1] out,
):
    """Write finished slots into ``out``; return the runs as (row of ``out``, slot, count).

    A run's grid is anchored at its first sample, whose wall time is its timestamp plus
    ``wall_offset_ns``. The last 7 slots wait for later samples unless ``finish`` is set.
    """
    cdef kt_resampler *s = <kt_resampler *>state_pointer(state, sizeof(kt_resampler))
    cdef Py_ssize_t n = time_ns.shape[0], i
    cdef bint rising = n == 0 or not s.open or time_ns[0] - s.last_ns >= KT_MIN_STEP_NS
    for i in range(1, n):
        rising &= time_ns[i] - time_ns[i - 1] >= KT_MIN_STEP_NS
    require(rising, "timestamps must be screened first")
    require(rows.shape[0] == n and rows.shape[1] == KT_LANES, "rows must be (n, 8)")
    require(out.shape[0] >= scratch_rows(n) and out.shape[1] == KT_LANES, "out is too small")
    found = np.empty((n + 1, 3), np.int64)
    cdef int64_t[:, ::1] runs = found
    cdef int64_t count
    with nogil:
        kt_resample(
            s, &_table, &time_ns[0], &rows[0, 0], n, wall_offset_ns, finish, &out[0, 0],
            <kt_run *>&runs[0, 0], &count,
        )
    return found[:count]
