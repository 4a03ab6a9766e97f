# What every kernel includes: the layouts of frames.h, and checks on arguments.

from libc.stdint cimport int64_t

cdef extern from "frames.h" nogil:
    enum:
        KT_LANES
        KT_LANE_CLIPPED
        KT_LANE_GYRO
        KT_SLOT_NS
        KT_FRAME_SLOTS
        KT_MAX_STEP_NS
        KT_MIN_STEP_NS
    const char *KT_INSTRUCTION_SET
    ctypedef struct kt_span:
        int64_t frame, first, stop, missing_before


cdef inline void *state_pointer(int64_t[::1] state, size_t size) except NULL:
    if <size_t>state.shape[0] * 8 != size:
        raise ValueError("the state belongs to another kernel")
    return &state[0]


cdef inline int require(bint holds, str what) except -1:
    if not holds:
        raise ValueError(what)
    return 0


cdef inline int check_spans(const float[:, :, ::1] frames, const int64_t[:, ::1] spans) except -1:
    """Kernels index without bounds checks, so every span must lie inside the frames."""
    cdef Py_ssize_t i
    require(frames.shape[1] == KT_FRAME_SLOTS and frames.shape[2] == KT_LANES, "not frames")
    require(spans.shape[1] == 4, "not spans")
    for i in range(spans.shape[0]):
        require(
            0 <= spans[i, 0] < frames.shape[0]
            and 0 <= spans[i, 1] < spans[i, 2] <= KT_FRAME_SLOTS
            and spans[i, 3] >= 0,
            "a span lies outside its frame",
        )
    return 0
