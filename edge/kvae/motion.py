"""The motion model, run on the Cython filter: a call of the exported step for each frame would
cost more than all the rest of the pipeline.

Its coders are linear and its three axes share one linear model, so its results turn and scale with
the phone. The first value of its state is the level of each axis.
"""

from typing import NamedTuple, Self

import numpy as np

from ...cython_ext import kalman
from ...cython_ext.arrays import Float64
from ..bundle import Bundle, refusing_damage
from ..epochs import LATENTS
from . import strides
from .weights import identity_of, weights_of

MODEL_NAME = "motion"
AXES, FRAME_SLOTS = 3, 10
LEAST_VARIANCE = 1e-4  # or in training a run of equal frames would be infinitely likely


class Mixed(NamedTuple):
    """One linear model, as ``kalman.estimate`` takes it."""

    transition: Float64
    offset: Float64
    emission: Float64
    process_covariance: Float64
    noise_variances: Float64


class MotionModel:
    """``weights`` are named as in the torch module; ``readout`` is (harmonics, LATENTS)."""

    def __init__(self, weights: dict[str, Float64], readout: Float64, identity: str = "") -> None:
        self.readout, self.identity = readout, identity
        self._encoder = weights["model.encoder.shortcut.weight"].T.copy()
        self._decoder = weights["model.decoder.layers.0.weight"].T.copy()
        self._first_covariance = weights["model.first_covariance"][0]
        self._hidden = weights["model.dynamics.head.0.weight"].T.copy()
        self._hidden_bias = weights["model.dynamics.head.0.bias"]
        self._score = weights["model.dynamics.head.2.weight"][0]
        self.states = len(self._first_covariance)
        variances = np.exp(weights["model.log_variances"]) + LEAST_VARIANCE
        parts = (
            weights["model.transitions"],
            np.zeros((strides.MODELS, self.states)),
            weights["model.emissions"],
            variances[:, None, : self.states] * np.eye(self.states),
            variances[:, self.states :],
        )
        self._shapes = [(1, *part.shape[1:]) for part in parts]
        self._ends = np.cumsum([part[0].size for part in parts]).tolist()
        bank = np.hstack([part.reshape(strides.MODELS, -1) for part in parts])
        self._used = np.flatnonzero(bank.any(axis=0))  # the matrices are mostly zeros
        self._bank = bank[:, self._used]

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        """Raises BundleError unless it gives the result of the bundle's test vector."""
        with refusing_damage(bundle.name):
            readout = bundle._spec(MODEL_NAME, strides.INPUT_KIND, ["readout"])["readout"]
            model = cls(
                weights_of(bundle, MODEL_NAME),
                np.array(readout, np.float64),
                identity_of(bundle, MODEL_NAME),
            )
            inputs, outputs = bundle._test_vector(MODEL_NAME)
            mean, covariance, _, frame, _, control = (a[0].astype(np.float64) for a in inputs)
            (mixed,) = model.mix(control.reshape(1, strides.MODELS, strides.CLUES))
            means, codes = mean.T.copy(), model.encode(frame.reshape(AXES, FRAME_SLOTS))
            found = kalman.estimate(means, covariance, codes, *mixed, smooth=False)
            expected = model.decode(found.means, mixed).ravel()
            if not (
                np.allclose(expected, outputs[3], rtol=0, atol=1e-3)
                and model.readout.shape == (model.states // 2, LATENTS)
                and np.isfinite(model.readout).all()
            ):
                raise ValueError("its motion model fails its own test vector")
            return model

    def first_belief(self) -> tuple[Float64, Float64]:
        return np.zeros((AXES, self.states)), self._first_covariance.copy()

    def mix(self, evidence: Float64) -> list[Mixed]:
        """One for each row of ``strides.evidence``, and the same to the bit in any company."""
        scores = np.maximum(evidence @ self._hidden + self._hidden_bias, 0) @ self._score
        scores += strides.RULED_OUT_SCORE * evidence[..., -1]
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        rows = np.zeros((len(weights), self._ends[-1]))
        rows[:, self._used] = (weights[:, None] @ self._bank)[:, 0]
        parts = np.split(rows, self._ends[:-1], axis=1)
        shaped = (part.reshape(-1, *shape) for part, shape in zip(parts, self._shapes, strict=True))
        return [Mixed(*matrices) for matrices in zip(*shaped, strict=True)]

    def encode(self, samples: Float64) -> Float64:
        """From (..., 3, slots) to (..., frames, 3, codes). A frame with a NaN is all NaN."""
        frames = samples.reshape(*samples.shape[:-1], -1, FRAME_SLOTS)
        return np.ascontiguousarray((frames @ self._encoder).swapaxes(-3, -2))

    def decode(self, means: Float64, mixed: Mixed) -> Float64:
        """From states (frames, 3, n) to (3, slots)."""
        frames: Float64 = means.swapaxes(0, 1) @ (mixed.emission[0].T @ self._decoder)
        return frames.reshape(AXES, -1)

    def smooth(self, samples: Float64, mixed: Mixed) -> Float64:
        """Return what the model makes of (3, slots) around zero, which have NaN where missing."""
        found = kalman.estimate(*self.first_belief(), self.encode(samples), *mixed, smooth=True)
        return self.decode(found.means, mixed)
