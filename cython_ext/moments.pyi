from .arrays import Float32, Float64, Int64

SLOTS: int
SAMPLES: int
CLIPPED: int
GYRO_SLOTS: int
ROTATION_RADPS: int
MEAN_G: slice
VARIANCE_G2: slice

def measure_frames(frames: Float32, spans: Int64) -> Float64: ...
