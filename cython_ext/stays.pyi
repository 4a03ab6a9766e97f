from .arrays import Float64, Int64

def find(
    time_s: Float64,
    points: Float64,
    accuracy_m: Float64,
    radius_m: float,
    min_s: float,
    max_gap_s: float,
    max_away_s: float,
) -> Int64: ...
