"""Reversible jumps over the change points of a series that is resting or active.

The points rise strictly, from 0 to the length. Each even one begins an active bout, and the next
ends it. A bout's evidence is a difference of running sums, so a move costs the same at any length.
"""

from libc.math cimport exp, log
from libc.stdint cimport uint64_t
from libc.string cimport memmove

include "layout.pxi"

cdef enum:
    NEAR = 4  # the reach of a small update


cdef struct Chain:
    const double *begins
    const double *ends
    const int64_t *next_seen
    int64_t *points
    Py_ssize_t count, length
    double log_odds
    uint64_t random


cdef inline double uniform(Chain *chain) noexcept nogil:
    """SplitMix64, strictly between 0 and 1."""
    chain.random += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = chain.random
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return (<int64_t>((z ^ (z >> 31)) >> 12) + 0.5) / 4503599627370496.0


cdef inline Py_ssize_t below(Chain *chain, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t>(uniform(chain) * count)


cdef inline bint accepts(Chain *chain, double log_ratio) noexcept nogil:
    return log_ratio >= 0 or (log_ratio > -40 and uniform(chain) < exp(log_ratio))


cdef inline double bout(Chain *chain, int64_t first, int64_t stop) noexcept nogil:
    """The log of its posterior odds against rest. The ends of the series are no changes."""
    cdef double prior = chain.log_odds * ((first > 0) + (stop < chain.length))
    cdef int64_t seen = chain.next_seen[first]
    return prior + (chain.begins[seen] + chain.ends[stop] if seen < stop else 0)


cdef inline double split(Chain *chain, Py_ssize_t before, int64_t first, int64_t stop, Py_ssize_t after) noexcept nogil:
    """The gain from a new interval between the points ``before`` and ``after``."""
    if before & 1:
        return bout(chain, first, stop)
    cdef int64_t start = chain.points[before], end = chain.points[after]
    return bout(chain, start, first) + bout(chain, stop, end) - bout(chain, start, end)


cdef inline double log_birth_chance(Chain *chain, int64_t width) noexcept nogil:
    return log(log(1 + 1.0 / width) / (log(chain.length + 1.0) * chain.length))


cdef void update(Chain *chain) noexcept nogil:
    cdef Py_ssize_t i = below(chain, chain.count)
    cdef int64_t *points = chain.points
    cdef int64_t low = points[i - 1] + 1 if i else 0, place
    cdef int64_t high = points[i + 1] - 1 if i + 1 < chain.count else chain.length
    if uniform(chain) < 0.5:
        place = low + below(chain, high - low + 1)
    else:
        place = points[i] - NEAR + below(chain, 2 * NEAR + 1)
    if not low <= place <= high:
        return
    cdef double gain = -bout(chain, points[i & ~1], points[i | 1])
    gain += bout(chain, points[i - 1], place) if i & 1 else bout(chain, place, points[i + 1])
    if accepts(chain, gain):
        points[i] = place


cdef void birth(Chain *chain) noexcept nogil:
    """Anywhere, with a width that is even on a log scale."""
    cdef int64_t first = below(chain, chain.length)
    cdef int64_t stop = first + <int64_t>exp(uniform(chain) * log(chain.length + 1.0))
    cdef Py_ssize_t i = 0, high = chain.count, middle
    while i < high:
        middle = (i + high) >> 1
        if chain.points[middle] < first:
            i = middle + 1
        else:
            high = middle
    if stop > chain.length or (i < chain.count and chain.points[i] <= stop):
        return
    cdef double gain = split(chain, i - 1, first, stop, i)
    if gain > -60 and accepts(chain, gain - log(chain.count + 1.0) - log_birth_chance(chain, stop - first)):
        memmove(chain.points + i + 2, chain.points + i, (chain.count - i) * sizeof(int64_t))
        chain.points[i], chain.points[i + 1] = first, stop
        chain.count += 2


cdef void death(Chain *chain) noexcept nogil:
    cdef Py_ssize_t i = below(chain, chain.count - 1)
    cdef int64_t first = chain.points[i], stop = chain.points[i + 1]
    cdef double gain = -split(chain, i - 1, first, stop, i + 2)
    if gain > -40 and accepts(chain, gain + log(chain.count - 1.0) + log_birth_chance(chain, stop - first)):
        chain.count -= 2
        memmove(chain.points + i, chain.points + i + 2, (chain.count - i) * sizeof(int64_t))


def jump(
    int64_t[::1] points,
    Py_ssize_t count,
    const double[::1] begins,
    const double[::1] ends,
    const int64_t[::1] next_seen,
    double log_odds,
    Py_ssize_t moves,
    uint64_t seed,
):
    """Make update, birth and death moves on the first ``count`` points, and return their number.

    The log likelihood of the bout [first, stop), over that of rest, is
    ``begins[next_seen[first]] + ends[stop]``. ``log_odds`` is the prior's, for a change in a minute.
    """
    cdef Py_ssize_t length = begins.shape[0], i
    require(
        0 < length == next_seen.shape[0] == ends.shape[0] - 1 == points.shape[0] - 1,
        "the arrays do not fit one series",
    )
    require(0 <= count <= length + 1 and count % 2 == 0, "the points must come in pairs")
    for i in range(count):
        require((points[i - 1] + 1 if i else 0) <= points[i] <= length, "the points must rise")
    for i in range(length):
        require(next_seen[i] >= i, "next_seen must not point back")
    cdef Chain chain = Chain(&begins[0], &ends[0], &next_seen[0], &points[0], count, length, log_odds, seed)
    cdef double choice
    with nogil:
        for i in range(moves):
            choice = uniform(&chain)
            if choice < 0.4:
                birth(&chain)
            elif chain.count and choice < 0.8:
                death(&chain)
            elif chain.count:
                update(&chain)
    return chain.count
