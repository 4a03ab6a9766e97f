from .arrays import Float32, Int64

STATES: int
CODES: int

def windows(
    frames: Float32, before: Float32, chosen: Int64, follows: Int64
) -> tuple[Float32, Float32]: ...
def follow(
    means: Float32,
    covariance: Float32,
    first_covariance: Float32,
    encoder: Float32,
    models: Float32,
    centred: Float32,
    levels: Float32,
    goes_on: Int64,
) -> Float32: ...
