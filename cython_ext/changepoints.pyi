from .arrays import Float64, Int64

def jump(
    points: Int64,
    count: int,
    begins: Float64,
    ends: Float64,
    next_seen: Int64,
    log_odds: float,
    moves: int,
    seed: int,
) -> int: ...
