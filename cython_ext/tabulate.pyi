from .arrays import Float64, Int64

COLUMNS: tuple[str, ...]

def append_rows(
    earlier: Float64,
    keys: Int64,
    moments: Float64,
    counts: Int64,
    band_counts: Float64,
    enmo_sums_g: Float64,
    carried: Int64,
) -> Float64: ...
