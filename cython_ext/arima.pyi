from collections.abc import Sequence
from typing import NamedTuple

from .arrays import Float64

class Filtered(NamedTuple):
    log_likelihood: float
    variance: float
    mean: float
    predictions: Float64
    variances: Float64

def fit(days: Float64, order: Sequence[int]) -> tuple[float, ...]: ...
def run_filter(days: Float64, order: Sequence[int], coefficients: Sequence[float]) -> Filtered: ...
