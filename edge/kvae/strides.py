"""The motion model's control input: how well each stride period fits a stretch of samples."""

import numpy as np

from ...cython_ext.arrays import Float64

INPUT_KIND = "strides-1"  # names what ``evidence`` computes; a change needs a new name
PERIODS_SLOTS = np.geomspace(26, 92, 95)  # 0.52 to 1.84 s
MODELS = len(PERIODS_SLOTS) + 1  # the last is for movement that does not repeat
CLUES = 11
RULED_OUT_SCORE = -1000.0

_NEIGHBOURS = 2
_FFT_SLOTS = 768  # a window of 11 s and the longest lag, so that nothing wraps round
_FADE_SLOTS = 300
_LAGS = PERIODS_SLOTS[:, None] * [1, 0.5, 2, 1.5]
_NEAREST = np.rint(_LAGS).astype(np.intp)
_OFF = _LAGS - _NEAREST
_LONGEST = int(_NEAREST.max()) + 3


def evidence(windows: Float64, centre: float) -> Float64:
    """From (windows, 3, slots) without their means, NaN where missing, to (windows, MODELS, CLUES).

    Samples count for less the further they lie from the slot ``centre``. A model's last clue is 1
    if it is ruled out, else 0.
    """
    is_seen = ~np.isnan(windows[:, :1])
    weights = is_seen * np.exp(-np.abs(np.arange(windows.shape[2]) - centre) / _FADE_SLOTS)
    values = np.where(is_seen, windows, 0)
    weighted = values * weights
    energy = (weighted * values).sum(1, keepdims=True)
    spectra = np.fft.rfft(np.concatenate([weighted, weights, energy], axis=1), _FFT_SLOTS)
    re, im = spectra.real, spectra.imag
    powers = (re[:, :3] ** 2 + im[:, :3] ** 2).sum(1), re[:, 3] * re[:, 4] + im[:, 3] * im[:, 4]
    products, squares = np.fft.irfft(np.stack(powers), _FFT_SLOTS)[..., :_LONGEST]
    # Over the energy of the very pairs that were seen, so that a gap does not lower it.
    likeness = products / (squares + 0.02 * squares[:, :1] + 1e-12)
    # The same for the change from slot to slot, whose narrow peaks fix the period more exactly.
    bend = np.diff(likeness, 2, prepend=likeness[:, 1:2])
    sharpness = (bend / np.minimum(bend[:, :1], -0.02)).clip(-1, 1)

    clues = np.zeros((len(windows), MODELS, CLUES))
    clues[:, :-1, :4], clues[:, :-1, 4:7] = _at_periods(likeness), _at_periods(sharpness)[..., :3]
    for own, over_best in ((0, 7), (4, 8)):
        clues[:, :, over_best] = clues[:, :, own] - clues[:, :, own].max(1, keepdims=True)
    clues[:, :, 9] = *np.log(PERIODS_SLOTS / 50), 2
    # A mixture of a stride and a step, or of two strides, follows neither: one peak is chosen.
    best = (8 * clues[:, :-1, 0] + 3 * clues[:, :-1, 4] - 0.8 * clues[:, :-1, 9]).argmax(axis=1)
    clues[:, :-1, -1] = np.abs(np.arange(MODELS - 1) - best[:, None]) > _NEIGHBOURS
    return clues


def _at_periods(by_lag: Float64) -> Float64:
    """Between whole lags, by the parabola through the nearest three."""
    before, at, after = (by_lag[:, _NEAREST + shift] for shift in (-1, 0, 1))
    between: Float64 = at + _OFF * ((after - before) / 2 + _OFF * ((after + before) / 2 - at))
    return between
