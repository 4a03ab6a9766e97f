"""Candidate steps. ``rhythm.h`` explains the method; ``steps`` decides which of them count."""

import numpy as np

include "layout.pxi"

cdef extern from "rhythm.h" nogil:
    enum:
        KT_WINDOW
        KT_RHYTHMS
        KT_FIRST_TENTH
        KT_TUNED_TAPS
    ctypedef struct kt_rhythm_tables:
        pass
    ctypedef struct kt_rhythm_state:
        pass
    ctypedef struct kt_peak:
        pass
    void kt_find_peaks(
        kt_rhythm_state *, const kt_rhythm_tables *, const float *, int64_t, const kt_span *,
        int64_t, int, kt_peak *, int64_t *,
    )


def _design():
    """The tables, laid out as ``kt_rhythm_tables``."""
    rhythm_hz = (KT_FIRST_TENTH + np.arange(KT_RHYTHMS)) / 10
    taper = np.hanning(KT_WINDOW + 2)[1 : KT_WINDOW + 1]
    taper /= taper.sum()
    wave = 2 * taper[:, None] * np.exp(2j * np.pi * np.outer(np.arange(KT_WINDOW) / 10, rhythm_hz))
    cycles = np.outer(rhythm_hz, (np.arange(KT_TUNED_TAPS) - KT_TUNED_TAPS // 2) / 10)
    reach = np.minimum(1.75, 1.5 * rhythm_hz)[:, None]  # in cycles, and never over 1.5 s
    envelope = np.where(np.abs(cycles) < reach, 1 + np.cos(np.pi * cycles / reach), 0)
    envelope /= envelope.sum(axis=1, keepdims=True)
    tuned = 2 * envelope * np.cos(2 * np.pi * cycles)
    tuned -= envelope * tuned.sum(axis=1, keepdims=True)
    parts = taper, wave.real, wave.imag, tuned
    return np.concatenate([part.ravel() for part in parts]).astype(np.float32)


cdef const float[::1] _tables = _design()


def new_state():
    return np.zeros(sizeof(kt_rhythm_state) // 8, np.int64)


def find_peaks(
    int64_t[::1] state, const float[:, :, ::1] frames, const int64_t[:, ::1] spans, bint finish
):
    """Return the peaks as rows of ``kt_peak``. They lag the input by up to 2.5 s."""
    cdef kt_rhythm_state *s = <kt_rhythm_state *>state_pointer(state, sizeof(kt_rhythm_state))
    check_spans(frames, spans)
    # A span is at most 5 hops, with up to 3 of padding before it and 1 already begun.
    found = np.empty((5 * 9 * (spans.shape[0] + 1), sizeof(kt_peak) // 8))
    cdef double[:, ::1] peaks = found
    cdef int64_t count
    with nogil:
        kt_find_peaks(
            s, <kt_rhythm_tables *>&_tables[0], &frames[0, 0, 0], frames.shape[0],
            <kt_span *>&spans[0, 0], spans.shape[0], finish, <kt_peak *>&peaks[0, 0], &count,
        )
    return found[:count]
