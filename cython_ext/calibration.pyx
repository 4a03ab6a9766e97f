"""Gravity auto-calibration: at rest, the calibrated acceleration must measure 1 g.

Follows van Hees et al. (2014), with two departures:

- It streams. Rests are pooled by direction, so a night on a table weighs no more than a few
  minutes in a pocket, and the state has a fixed size.
- A prior replaces their demand for rests all round the sphere. A phone may only ever rest face
  up; the fit then corrects that direction and leaves the others as they are.
"""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.string cimport memset

include "layout.pxi"
include "moments.pxi"

cdef enum:
    CELLS = 27  # each axis points up, down or sideways
    SETTLED_EPOCHS = 6  # half a minute: longer than a lift or a train keeps accelerating evenly
    MEMORY_EPOCHS = 720  # older rests fade, because offsets drift with temperature
    REFIT_EPOCHS = 60

cdef double REST_SD_G = 0.013
cdef double MAX_ERROR_G = 0.15
cdef double OFFSET_SD_G = 0.04, GAIN_SD = 0.02, RESIDUAL_SD_G = 0.002

ctypedef struct Cell:
    # The constraint is linear in these two means, so pooling directions costs no accuracy.
    double epochs
    double mean[3]
    double mean_square[3]

ctypedef struct State:
    double offset_g[3]
    double gain[3]
    int64_t rests_since_fit
    Cell cells[27]


def new_state():
    state = np.zeros(sizeof(State) // 8)
    state[3:6] = 1
    return state.view(np.int64)


def current(int64_t[::1] state):
    """Return (offsets in g, gains, directions seen at rest)."""
    cdef State *s = <State *>state_pointer(state, sizeof(State))
    cdef int cell, directions = 0
    for cell in range(CELLS):
        directions += s.cells[cell].epochs >= SETTLED_EPOCHS
    return tuple(s.offset_g), tuple(s.gain), directions


cdef void solve(double system[6][7]) noexcept nogil:
    """Gauss-Jordan, leaving the solution in the last column. The prior keeps pivots positive."""
    cdef int pivot, row, column
    for pivot in range(6):
        for column in range(6, pivot - 1, -1):
            system[pivot][column] /= system[pivot][pivot]
        for row in range(6):
            if row != pivot:
                for column in range(6, pivot - 1, -1):
                    system[row][column] -= system[row][pivot] * system[pivot][column]


cdef void improve_fit(State *s) noexcept nogil:
    """One Gauss-Newton step on the offsets and gains."""
    cdef double system[6][7]
    cdef double slope[7]
    cdef double spread, gain, offset
    cdef Cell *cell
    cdef int index, axis, row, column
    memset(system, 0, sizeof(system))
    for axis in range(3):
        system[axis][axis] = (RESIDUAL_SD_G / OFFSET_SD_G) * (RESIDUAL_SD_G / OFFSET_SD_G)
        system[axis][6] = -system[axis][axis] * s.offset_g[axis]
        system[3 + axis][3 + axis] = (RESIDUAL_SD_G / GAIN_SD) * (RESIDUAL_SD_G / GAIN_SD)
        system[3 + axis][6] = system[3 + axis][3 + axis] * (1 - s.gain[axis])
    for index in range(CELLS):
        cell = &s.cells[index]
        if cell.epochs < SETTLED_EPOCHS:
            continue
        slope[6] = 0.5  # the residual, (1 - |calibrated|²) / 2
        for axis in range(3):
            gain, offset = s.gain[axis], s.offset_g[axis]
            spread = cell.mean_square[axis] - 2 * offset * cell.mean[axis] + offset * offset
            slope[axis] = gain * gain * (offset - cell.mean[axis])
            slope[3 + axis] = gain * spread
            slope[6] -= gain * gain * spread / 2
        for row in range(6):
            for column in range(7):
                system[row][column] += slope[row] * slope[column]
    solve(system)
    for axis in range(3):
        s.offset_g[axis] += system[axis][6]
        s.gain[axis] += system[3 + axis][6]


cdef void learn(State *s, const kt_moments *m) noexcept nogil:
    cdef const double *mean = &m.mean_g[0]
    cdef double norm = sqrt(mean[0] * mean[0] + mean[1] * mean[1] + mean[2] * mean[2])
    cdef int axis, index = 0
    # No real sensor is perfectly quiet: such an epoch is a logger's filler.
    if not 0 < greatest_variance_g2(m) < REST_SD_G * REST_SD_G:
        return
    if m.slots < KT_FRAME_SLOTS or fabs(norm - 1) > MAX_ERROR_G:
        return
    for axis in range(3):
        index = 3 * index + 1 + (mean[axis] > 0.4) - (mean[axis] < -0.4)
    cdef Cell *cell = &s.cells[index]
    cell.epochs = min(cell.epochs + 1, <double>MEMORY_EPOCHS)
    for axis in range(3):
        cell.mean[axis] += (mean[axis] - cell.mean[axis]) / cell.epochs
        cell.mean_square[axis] += (mean[axis] * mean[axis] - cell.mean_square[axis]) / cell.epochs
    s.rests_since_fit += 1
    if cell.epochs == SETTLED_EPOCHS or s.rests_since_fit >= REFIT_EPOCHS:
        s.rests_since_fit = 0
        for _ in range(3):
            improve_fit(s)


def calibrate(int64_t[::1] state, const double[:, ::1] moments):
    """Learn from each frame in turn; return (frames, 6): offsets in g, then gains.

    The calibrated value is ``(measured - offset) * gain``.
    """
    cdef State *s = <State *>state_pointer(state, sizeof(State))
    cdef const kt_moments *m = as_moments(moments)
    cdef Py_ssize_t frame, axis
    calibration = np.empty((moments.shape[0], 6))
    cdef double[:, ::1] out = calibration
    with nogil:
        for frame in range(moments.shape[0]):
            learn(s, &m[frame])
            for axis in range(3):
                out[frame, axis], out[frame, 3 + axis] = s.offset_g[axis], s.gain[axis]
    return calibration
