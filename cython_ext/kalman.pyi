from typing import NamedTuple

from .arrays import Float64

class Estimates(NamedTuple):
    means: Float64
    covariances: Float64
    log_likelihoods: Float64
    squared_errors: Float64

def estimate(
    means: Float64,
    covariance: Float64,
    observed: Float64,
    transitions: Float64,
    offsets: Float64,
    emissions: Float64,
    process_covariances: Float64,
    noise_variances: Float64,
    *,
    smooth: bool,
) -> Estimates: ...
