"""Generated linear Gaussian models that change with each step, and statsmodels' answers."""

from typing import NamedTuple

import numpy as np


class Model(NamedTuple):
    """In the order of the kernel's arguments."""

    means: np.ndarray
    covariance: np.ndarray
    observed: np.ndarray
    transitions: np.ndarray
    offsets: np.ndarray
    emissions: np.ndarray
    process_covariances: np.ndarray
    noise_variances: np.ndarray

    def copy(self):
        return Model(*map(np.copy, self))


def generated_model(steps, states, values, seed=0, missing=0.2):
    """Some single values are missing, some whole steps, and one stretch of them."""
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(1 + steps, states, states))
    covariances = roots @ roots.transpose(0, 2, 1) / states + 0.1 * np.eye(states)
    observed = rng.normal(size=(steps, values))
    observed[rng.random(observed.shape) < missing / 2] = np.nan
    observed[rng.random(steps) < missing / 2] = np.nan
    observed[steps // 2 : steps // 2 + 8] = np.nan
    return Model(
        rng.normal(size=(1, states)),
        covariances[0],
        observed[:, None],
        0.97 * np.linalg.qr(np.eye(states) + 0.3 * rng.normal(size=(steps, states, states)))[0],
        rng.normal(size=(steps, states)),
        rng.normal(size=(steps, values, states)),
        covariances[1:],
        rng.uniform(0.1, 1, (steps, values)),
    )


def statsmodels_smoother(model):
    """Its transition at a step leads to the next one, and it starts from the first prediction."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    def by_step(matrices, shift=0):
        return np.asfortranarray(np.moveaxis(np.roll(matrices, shift, axis=0), 0, -1))

    first, states = model.transitions[0], len(model.covariance)
    smoother = KalmanSmoother(model.observed.shape[2], states)
    smoother.bind(model.observed[:, 0].copy())
    smoother["design"] = by_step(model.emissions)
    smoother["obs_cov"] = by_step([np.diag(row) for row in model.noise_variances])
    smoother["transition"] = by_step(model.transitions, -1)
    smoother["state_intercept"] = by_step(model.offsets, -1)
    smoother["selection"] = np.eye(states)
    smoother["state_cov"] = by_step(model.process_covariances, -1)
    smoother.initialize_known(
        first @ model.means[0] + model.offsets[0],
        first @ model.covariance @ first.T + model.process_covariances[0],
    )
    return smoother


def assert_as_statsmodels(model, kind, means, covariances, log_likelihoods):
    expected = statsmodels_smoother(model).smooth()
    for found, name in (
        (means.reshape(len(means), -1), f"{kind}_state"),
        (covariances, f"{kind}_state_cov"),
        (log_likelihoods, "llf_obs"),
    ):
        wanted = np.moveaxis(getattr(expected, name), -1, 0)
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-8, err_msg=name)
