from .arrays import Float64, Int64

def smooth(
    belief: Float64, likelihood: Float64, follows: Int64, transition: Float64, lag: int, count: int
) -> Float64: ...
