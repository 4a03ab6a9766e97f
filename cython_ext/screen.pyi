from .arrays import Float32, Int64

COUNTERS: tuple[str, ...]
MAX_STEP_NS: int
SPARSE_STEP_NS: int
MAX_VALUE_SUM: float

def new_state(last_ns: int | None = None) -> Int64: ...
def last_time_ns(state: Int64) -> int | None: ...
def time_range_ns(time_ns: Int64) -> tuple[int, int]: ...
def find_strays(time_ns: Int64) -> Int64: ...
def screen(
    state: Int64,
    time_ns: Int64,
    acc_mps2: Float32,
    gyro_radps: Float32 | None,
    counters: Int64,
    out_ns: Int64,
    out_rows: Float32,
) -> int: ...
def finish(state: Int64, counters: Int64) -> None: ...
