from .arrays import Float32, Float64, Int64

WINDOW_SHAPE: tuple[int, int]
MIN_OBSERVED_SLOTS: int

def spread_g(frames: Float32) -> Float64: ...
def windows(frames: Float32, chosen: Int64) -> Float32: ...
