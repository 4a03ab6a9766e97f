"""Band counts (Kamronn 2018, section 3.1.1). The filter runs in ``band.h``."""

import numpy as np

include "layout.pxi"

cdef extern from "band.h" nogil:
    enum:
        KT_SECTIONS
    ctypedef struct kt_band_filter:
        pass
    ctypedef struct kt_band_state:
        pass
    void kt_band_seconds(
        kt_band_state *, const kt_band_filter *, const double *, int64_t, double *, int64_t
    )
    void kt_band_frames(
        kt_band_state *, const kt_band_filter *, const float *, const kt_span *, int64_t, double *
    )


def _design(rate_hz):
    """``butter(6, [0.2, 5])`` by the bilinear transform, laid out as ``kt_band_filter``."""
    low, high = np.tan(np.pi * np.array([0.2, 5.0]) / rate_hz)
    # One of each conjugate pair of the low-pass prototype's poles; each becomes two.
    angles = np.pi * (0.5 + (np.arange(KT_SECTIONS // 2) + 0.5) / KT_SECTIONS)
    centre = np.exp(1j * angles) * (high - low) / 2
    spread = np.sqrt(centre**2 - low * high)
    analog = np.concatenate([centre + spread, centre - spread])
    poles = (1 + analog) / (1 - analog)
    gain = np.prod((high - low) / np.abs(1 - analog) ** 2)
    return np.concatenate([np.repeat(-2 * poles.real, 4), np.repeat(np.abs(poles) ** 2, 4), [gain]])


cdef const double[::1] _grid_filter = _design(50)


def new_state(steady_g=None):
    """The filter at rest, or settled on the three values ``steady_g``."""
    state = np.zeros((2, KT_SECTIONS + 1, 4))
    if steady_g is not None:
        state[:, 0, :3] = steady_g
    return state.ravel().view(np.int64)


def count_seconds(int64_t[::1] state, const double[:, ::1] acc_g, int rate_hz):
    """Return one count for each whole second. To carry ``state`` on, pass whole seconds."""
    cdef kt_band_state *s = <kt_band_state *>state_pointer(state, sizeof(kt_band_state))
    require(rate_hz > 10 and acc_g.shape[1] == 3, "needs (n, 3) values at more than 10 Hz")
    cdef const double[::1] design = _design(rate_hz)
    counts = np.empty(acc_g.shape[0] // rate_hz)
    cdef double[::1] out = counts
    with nogil:
        kt_band_seconds(
            s, <kt_band_filter *>&design[0], &acc_g[0, 0], rate_hz, &out[0], out.shape[0]
        )
    return counts


def count_frames(int64_t[::1] state, const float[:, :, ::1] frames, const int64_t[:, ::1] spans):
    """Return each frame's sum of one-second counts."""
    cdef kt_band_state *s = <kt_band_state *>state_pointer(state, sizeof(kt_band_state))
    check_spans(frames, spans)
    counts = np.zeros(frames.shape[0])
    cdef double[::1] out = counts
    with nogil:
        kt_band_frames(
            s, <kt_band_filter *>&_grid_filter[0], &frames[0, 0, 0], <kt_span *>&spans[0, 0],
            spans.shape[0], &out[0],
        )
    return counts
