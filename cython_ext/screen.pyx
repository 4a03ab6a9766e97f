"""Drop the samples that must not reach a filter, and count why."""

import numpy as np

from libc.math cimport NAN, fabsf
from libc.string cimport memcpy

include "layout.pxi"

COUNTERS = ("used", "repeated", "late", "invalid", "isolated", "sparse", "clipped")
MAX_STEP_NS = KT_MAX_STEP_NS

cdef enum:
    USED, REPEATED, LATE, INVALID, ISOLATED, SPARSE, CLIPPED, COUNTER_COUNT

cdef enum:
    SCRAMBLED_SAMPLES = 25
    STRAY_SAMPLES = 50
    STRAY_NS = 2_000_000_000
    SPARSE_NS = 70_000_000  # a little over one period at 15 Hz

SPARSE_STEP_NS = SPARSE_NS

cdef float MAX_VALUE = 4000  # 400 g, or 4000 rad/s: beyond any phone's sensor
MAX_VALUE_SUM = MAX_VALUE
cdef float MIN_RANGE_MPS2 = 17.6  # 1.8 g: the narrowest sensors saturate near 2 g
cdef int64_t SCRAMBLED_NS = 3600 * <int64_t>1_000_000_000

ctypedef struct State:
    int64_t has_last, last_ns
    # The first sample after a gap waits for a neighbour, so that one wild timestamp cannot
    # make all that follows it late.
    int64_t has_held, held_ns
    float held[8]
    float extreme[6]  # the greatest value so far on each side of each axis


def new_state(last_ns=None):
    """Start a stream. Samples up to ``last_ns`` count as already seen."""
    state = np.zeros(sizeof(State) // 8, np.int64)
    if last_ns is not None:
        state[:2] = 1, last_ns
    return state


def last_time_ns(int64_t[::1] state):
    """The timestamp of the last sample used, or None."""
    cdef State *s = <State *>state_pointer(state, sizeof(State))
    return s.last_ns if s.has_last else None


def time_range_ns(const int64_t[::1] time_ns):
    """The least and the greatest of one or more timestamps, in one pass."""
    require(time_ns.shape[0] > 0, "no timestamps")
    cdef int64_t least = time_ns[0], greatest = least
    cdef Py_ssize_t i
    for i in range(time_ns.shape[0]):
        least, greatest = min(least, time_ns[i]), max(greatest, time_ns[i])
    return least, greatest


cdef inline float magnitude(const float *xyz) noexcept nogil:
    return fabsf(xyz[0]) + fabsf(xyz[1]) + fabsf(xyz[2])


cdef inline bint is_clipped(float *extreme, const float *acc) noexcept nogil:
    """A saturated sensor returns its greatest value again and again, to the bit."""
    cdef int axis, side
    cdef bint clipped = False
    for axis in range(3):
        if fabsf(acc[axis]) > MIN_RANGE_MPS2:
            side = 2 * axis + (acc[axis] < 0)
            clipped |= fabsf(acc[axis]) == extreme[side]
            extreme[side] = max(extreme[side], fabsf(acc[axis]))
    return clipped


cdef inline void fill_row(
    const float *acc, const float *gyro, bint clipped, float *row
) noexcept nogil:
    cdef float[4] no_gyro = [NAN, NAN, NAN, 1]
    memcpy(row, acc, 3 * sizeof(float))
    row[KT_LANE_CLIPPED] = clipped
    memcpy(row + KT_LANE_GYRO, no_gyro, sizeof(no_gyro))  # its last lane counts the sample
    if gyro != NULL and magnitude(gyro) < MAX_VALUE:
        memcpy(row + KT_LANE_GYRO, gyro, 3 * sizeof(float))


cdef bint is_stray(const int64_t *time_ns, Py_ssize_t n, int64_t before_ns) noexcept nogil:
    """Whether time leaps ahead at the first sample, only to come back within a few more."""
    cdef Py_ssize_t i
    for i in range(1, min(n, <Py_ssize_t>STRAY_SAMPLES)):
        if before_ns < time_ns[i] < min(before_ns + STRAY_NS, time_ns[0] - STRAY_NS):
            return True
    return False


def find_strays(const int64_t[::1] time_ns):
    """Return the positions of the samples that ``is_stray`` finds."""
    cdef Py_ssize_t i, before = 0
    strays = []
    for i in range(1, time_ns.shape[0]):
        if time_ns[i] - time_ns[before] > STRAY_NS and is_stray(
            &time_ns[i], time_ns.shape[0] - i, time_ns[before]
        ):
            strays.append(i)
        else:
            before = i
    return np.array(strays, np.int64)


cdef Py_ssize_t take_ordinary(
    int64_t *last_ns, const int64_t *time_ns, const float *acc, const float *gyro, Py_ssize_t n,
    int64_t *out_ns, float *out,
) noexcept nogil:
    """Nearly all samples need no decision. Copy them up to the first that does; return how many."""
    cdef Py_ssize_t i = 0
    cdef int64_t before = last_ns[0]
    while (
        i < n
        and KT_MIN_STEP_NS <= time_ns[i] - before <= SPARSE_NS
        and 0 < magnitude(acc + 3 * i) <= MIN_RANGE_MPS2
    ):
        before = out_ns[i] = time_ns[i]
        fill_row(acc + 3 * i, gyro + 3 * i if gyro != NULL else NULL, False, out + i * KT_LANES)
        i += 1
    last_ns[0] = before
    return i


def screen(
    int64_t[::1] state,
    const int64_t[::1] time_ns,
    const float[:, ::1] acc_mps2,
    const float[:, ::1] gyro_radps,
    int64_t[::1] counters,
    int64_t[::1] out_ns,
    float[:, ::1] out_rows,
):
    """Write the usable samples to the outputs (n + 1 long) and return their number.

    Adds to ``counters`` (see COUNTERS). Timestamps must lie between 0 and 2**62. Raises
    ValueError where many of them fall back by more than an hour after usable samples: the
    stream is then scrambled, not merely late.
    """
    cdef State *saved = <State *>state_pointer(state, sizeof(State))
    cdef Py_ssize_t n = time_ns.shape[0], i = 0, kept = 0, far_back = 0, taken
    cdef bint has_gyro = gyro_radps is not None
    require(acc_mps2.shape[0] == n and acc_mps2.shape[1] == 3, "acc_mps2 must be (n, 3)")
    require(not has_gyro or (gyro_radps.shape[0] == n and gyro_radps.shape[1] == 3), "bad gyro")
    require(counters.shape[0] == COUNTER_COUNT, "counters has the wrong length")
    require(min(out_ns.shape[0], out_rows.shape[0]) > n and out_rows.shape[1] == KT_LANES, "small")
    cdef const float *all_acc = &acc_mps2[0, 0]
    cdef const float *all_gyro = &gyro_radps[0, 0] if has_gyro else NULL
    cdef float *out = &out_rows[0, 0]
    cdef const float *acc
    cdef const float *gyro
    cdef State s = saved[0]
    cdef int64_t now, step, clipped = 0
    cdef float size
    with nogil:
        while True:
            if s.has_last and not s.has_held:
                taken = take_ordinary(
                    &s.last_ns, &time_ns[i], all_acc + 3 * i, all_gyro + 3 * i if has_gyro else NULL,
                    n - i, &out_ns[kept], out + kept * KT_LANES,
                )
                i, kept = i + taken, kept + taken
            if i == n:
                break
            now, acc, gyro = time_ns[i], all_acc + 3 * i, all_gyro + 3 * i if has_gyro else NULL
            i += 1
            step = now - s.last_ns
            if s.has_last and step < KT_MIN_STEP_NS:
                counters[LATE if step < 0 else REPEATED] += 1
                if kept and step < -SCRAMBLED_NS:
                    far_back += 1
                continue
            size = magnitude(acc)
            if not 0 < size < MAX_VALUE:  # all zeros, or NaN, or absurd
                counters[INVALID] += 1
                continue
            if not s.has_last or step > KT_MAX_STEP_NS:
                if s.has_last and is_stray(&time_ns[i - 1], n - i + 1, s.last_ns):
                    counters[ISOLATED] += 1
                    continue
                step = now - s.held_ns
                if s.has_held and 0 <= step < KT_MIN_STEP_NS:
                    counters[REPEATED] += 1
                    continue
                if not (s.has_held and 0 < step <= KT_MAX_STEP_NS):
                    counters[ISOLATED] += s.has_held
                    s.has_held, s.held_ns = True, now
                    fill_row(acc, gyro, False, s.held)
                    continue
                out_ns[kept] = s.held_ns
                memcpy(out + kept * KT_LANES, s.held, sizeof(s.held))
                kept += 1
                s.has_last, s.has_held = True, False
            elif s.has_held:
                counters[ISOLATED] += 1
                s.has_held = False
            if step > SPARSE_NS:
                counters[SPARSE] += 1
            s.last_ns = out_ns[kept] = now
            if size > MIN_RANGE_MPS2 and is_clipped(s.extreme, acc):
                clipped += 1
                fill_row(acc, gyro, True, out + kept * KT_LANES)
            else:
                fill_row(acc, gyro, False, out + kept * KT_LANES)
            kept += 1
    require(far_back < SCRAMBLED_SAMPLES, "its timestamps fall back by more than an hour")
    saved[0] = s
    counters[USED] += kept
    counters[CLIPPED] += clipped
    return kept


def finish(int64_t[::1] state, int64_t[::1] counters):
    """Give up on a sample that still waits for a neighbour."""
    cdef State *s = <State *>state_pointer(state, sizeof(State))
    require(counters.shape[0] == COUNTER_COUNT, "counters has the wrong length")
    counters[ISOLATED] += s.has_held
    s.has_held = False
