from .arrays import Float64, Int64

LOOKBACK_FRAMES: int

def new_state() -> Int64: ...
def credit_steps(
    state: Int64,
    peaks: Float64,
    tally: Float64,
    first_frame: int,
    min_purity: float = ...,
    firm_g: float = ...,
    evidence_needed: float = ...,
) -> None: ...
