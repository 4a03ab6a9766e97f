"""Decide which of ``rhythm``'s peaks are steps.

Peaks count once they form a bout: strides alike in length and in force. Each such peak adds
evidence, a weak one less, because a car's suspension can keep a weak rhythm for a few cycles.
When the evidence suffices, the steps that led up to it are credited too.
"""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memmove

include "layout.pxi"

cdef extern from "rhythm.h" nogil:
    enum:
        KT_FRAME_TICKS
    ctypedef struct kt_peak:
        double tick, height_g, rhythm_hz, rhythm_g, purity, frame

cdef enum:
    LOOKBACK = 2  # a step can be credited this many frames before the one being read
    REMEMBERED = 24
    LEAD_IN_STEPS = 3  # a bout's first steps are uneven, but they are steps

LOOKBACK_FRAMES = LOOKBACK

cdef double MIN_HEIGHT_G = 0.04
cdef double MIN_SHARE_OF_RHYTHM = 0.4
cdef double STRIDE_TIME_TOLERANCE = 0.12
cdef double STRIDE_FORCE_RATIO = 1.7

ctypedef struct Step:
    double tick, height_g, ticks_taken

ctypedef struct State:
    int64_t in_bout
    int64_t run, regular  # peaks in rhythm so far, and the last of them that were alike
    double evidence
    Step recent[24]  # newest first


def new_state():
    return np.zeros(sizeof(State) // 8, np.int64)


cdef bint is_regular(State *s) noexcept nogil:
    """Compares whole strides, because in a pocket the left and the right step differ."""
    cdef Step *last = s.recent
    if s.run >= 3 and not (
        1 / STRIDE_FORCE_RATIO < last[0].height_g / last[2].height_g < STRIDE_FORCE_RATIO
    ):
        return False
    return s.run < 4 or (
        fabs((last[0].tick - last[2].tick) / (last[1].tick - last[3].tick) - 1)
        < STRIDE_TIME_TOLERANCE
    )


cdef int64_t take_peak(
    State *s, const kt_peak *peak, double min_purity, double firm_g, double evidence_needed
) noexcept nogil:
    """Return how many of the newest steps to credit."""
    cdef double ticks = peak.tick - s.recent[0].tick, period = 10 / peak.rhythm_hz
    if peak.height_g < max(MIN_HEIGHT_G, MIN_SHARE_OF_RHYTHM * peak.rhythm_g):
        return 0
    if s.run and ticks < 0.55 * period:
        return 0
    if not s.run or not (ticks < 1.7 * period if s.in_bout else fabs(ticks / period - 1) <= 0.3):
        s.in_bout, s.run, s.regular, s.evidence, ticks = False, 0, 0, 0, period
    memmove(&s.recent[1], s.recent, (REMEMBERED - 1) * sizeof(Step))
    s.recent[0] = Step(peak.tick, peak.height_g, ticks)
    s.run += 1
    if s.in_bout:
        return 1
    if peak.purity > min_purity and is_regular(s):
        s.regular += 1
        s.evidence += min(1.0, peak.height_g / firm_g)
    else:
        s.regular, s.evidence = 0, 0
    s.in_bout = s.evidence >= evidence_needed
    return min(s.run, s.regular + LEAD_IN_STEPS, <int64_t>REMEMBERED) if s.in_bout else 0


def credit_steps(
    int64_t[::1] state,
    const double[:, ::1] peaks,
    double[:, :] tally,
    int64_t first_frame,
    double min_purity=0.35,
    double firm_g=0.18,
    double evidence_needed=4,
):
    """Update ``tally``, whose rows are (steps, cadence a minute) from frame ``first_frame`` on.

    ``tally`` must reach LOOKBACK_FRAMES before the frames that gave the peaks, where those exist.
    """
    cdef State *s = <State *>state_pointer(state, sizeof(State))
    cdef const kt_peak *peak
    cdef Py_ssize_t i
    cdef int64_t step, row
    cdef double minutes
    require(<size_t>peaks.shape[1] * 8 == sizeof(kt_peak) and tally.shape[1] == 2, "bad shape")
    require(peaks.shape[0] == 0 or tally.shape[0] > 0, "peaks need a frame to be credited to")
    with nogil:
        for i in range(peaks.shape[0]):
            peak = <const kt_peak *>&peaks[i, 0]
            for step in range(take_peak(s, peak, min_purity, firm_g, evidence_needed)):
                row = <int64_t>max(s.recent[step].tick / KT_FRAME_TICKS, peak.frame - LOOKBACK)
                row = min(max(row - first_frame, 0), tally.shape[0] - 1)
                minutes = tally[row, 0] / tally[row, 1] if tally[row, 0] else 0
                tally[row, 0] += 1
                tally[row, 1] = tally[row, 0] / (minutes + s.recent[step].ticks_taken / 600)
