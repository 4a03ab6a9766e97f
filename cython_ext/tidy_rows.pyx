"""A short cut for delimited rows that hold nothing odd: no quote, padding, gap or blank line.

It takes a block whole or not at all. Whatever it declines is left to a full parser.
"""

import numpy as np

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

include "layout.pxi"

cdef enum:
    MAX_DIGITS = 19
    MAX_POWER = 22  # the last power of ten that a double holds exactly

cdef double[MAX_POWER + 1] _POWERS = [10.0**power for power in range(MAX_POWER + 1)]

ctypedef const unsigned char *Text


cdef inline Text read_digits(Text at, uint64_t *value) noexcept nogil:
    cdef uint64_t own = value[0]
    while <unsigned char>(at[0] - 48) < 10:
        own = own * 10 + (at[0] - 48)
        at += 1
    value[0] = own
    return at


cdef inline Text read_number(Text at, unsigned char mark, double *out) noexcept nogil:
    """Returns where it ended, or NULL. Beyond 15 digits the last bit may be off."""
    cdef uint64_t digits = 0, exponent = 0
    cdef bint is_negative = at[0] == b"-"
    cdef Text first = at + is_negative, part
    at = read_digits(first, &digits)
    cdef Py_ssize_t count = at - first, power = 0
    if at[0] == mark:
        part = at + 1
        at = read_digits(part, &digits)
        power = part - at
        count -= power
        while count > MAX_DIGITS and (first[0] == b"0" or first[0] == mark):
            count -= first[0] == b"0"
            first += 1
    if not 0 < count <= MAX_DIGITS:
        return NULL
    if at[0] | 32 == b"e":
        part = at + 1 + (at[1] == b"-" or at[1] == b"+")
        first, at = at + 1, read_digits(part, &exponent)
        if not 0 < at - part < 4:
            return NULL
        power += -<Py_ssize_t>exponent if first[0] == b"-" else <Py_ssize_t>exponent
    if not -MAX_POWER <= power <= MAX_POWER:
        return NULL
    out[0] = <double>digits / _POWERS[-power] if power < 0 else <double>digits * _POWERS[power]
    out[0] *= 1 - 2 * <int>is_negative
    return at


def parse(bytes block, bytes kinds, unsigned char delimiter, unsigned char mark):
    """Return the wanted columns, or None. ``block`` is whole lines, so it ends with a newline.

    ``kinds`` has a letter for each column: f for float64, i for int64, - to pass over it, and s
    for at most one of ASCII text, which comes as Arrow's (offsets, bytes).
    """
    cdef Py_ssize_t width = len(kinds), size = len(block), rows = 0, column, place, used = 0
    require(block.endswith(b"\n") and size < 2**31, "not a block of whole lines")
    require(0 < width and kinds.count(b"s") < 2 and not kinds.strip(b"fis-"), "not a list of kinds")
    cdef Py_ssize_t wanted = width - kinds.count(b"-"), most = size // (width + wanted) + 1
    numbers = np.empty((wanted + 1, most))
    offsets, letters = np.empty(most + 1, np.int32), np.empty(size * (b"s" in kinds) + 1, np.uint8)
    cdef double[:, ::1] out = numbers
    cdef int32_t[::1] ends = offsets
    cdef unsigned char[::1] text = letters
    cdef Text at = block, stop = at + size, kind = kinds, first
    cdef uint64_t whole
    ends[0] = 0
    with nogil:
        while at != NULL and at < stop:
            place = 0
            for column in range(width):
                first = at
                if kind[column] == b"f":
                    at = read_number(at, mark, &out[place, rows])
                elif kind[column] == b"i":
                    whole = 0
                    at = read_digits(at, &whole)
                    memcpy(&out[place, rows], &whole, 8)
                    at = at if 0 < at - first <= MAX_DIGITS and not whole >> 63 else NULL
                else:
                    while at[0] != delimiter and 32 <= at[0] < 127 and at[0] != b'"':
                        at += 1
                    if kind[column] == b"s":
                        memcpy(&text[used], first, at - first)
                        used += at - first
                        ends[rows + 1] = used
                        at = at if at - first > 4 else NULL  # shorter, it may mark a missing value
                if at == NULL:
                    break
                place += kind[column] != b"-"
                at += column == width - 1 and at[0] == b"\r"
                if at[0] != (10 if column == width - 1 else delimiter):
                    at = NULL
                    break
                at += 1
            rows += 1
    if at == NULL:
        return None
    by_kind = {"f": lambda row: row, "i": lambda row: row.view(np.int64)}
    return [
        by_kind[own](row) if own != "s" else (offsets[: rows + 1], letters[:used])
        for own, row in zip(kinds.decode().replace("-", ""), numbers[:, :rows])
    ]
