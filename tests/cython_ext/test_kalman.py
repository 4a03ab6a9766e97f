import numpy as np
import pytest

from kinetrace.cython_ext import kalman
from state_space import assert_as_statsmodels, generated_model


@pytest.mark.parametrize("kind", ["filtered", "smoothed"])
@pytest.mark.parametrize(("states", "values"), [(4, 2), (1, 1), (3, 5), (24, 8)])
def test_it_matches_statsmodels(states, values, kind):
    pytest.importorskip("statsmodels")
    model = generated_model(200, states, values)
    found = kalman.estimate(*model.copy(), smooth=kind == "smoothed")
    assert_as_statsmodels(model, kind, *found[:3])


@pytest.mark.parametrize("states", [5, 32])
def test_series_that_share_a_model_are_as_each_alone(states):
    model, rng = generated_model(30, states, 4), np.random.default_rng(1)
    means, observed = rng.normal(size=(3, states)), model.observed + rng.normal(size=(30, 3, 4))
    alone = [
        kalman.estimate(
            *model._replace(means=means[[i]], observed=observed[:, [i]]).copy(), smooth=True
        )
        for i in range(3)
    ]
    found = kalman.estimate(*model._replace(means=means, observed=observed), smooth=True)
    np.testing.assert_allclose(found.means, np.hstack([each.means for each in alone]))
    for name in ("log_likelihoods", "squared_errors"):
        np.testing.assert_allclose(getattr(found, name), sum(getattr(a, name) for a in alone))


def test_a_matrix_given_once_serves_every_step():
    model = generated_model(30, 4, 2)
    once = kalman.estimate(*model.copy()[:3], *(a[:1] for a in model[3:]), smooth=True)
    each = kalman.estimate(*model[:3], *(a[:1].repeat(30, 0) for a in model[3:]), smooth=True)
    np.testing.assert_array_equal(once.means, each.means)


def test_the_squared_errors_of_a_true_model_average_one():
    rng, one = np.random.default_rng(0), np.ones((1, 1, 1))
    walk = rng.normal(size=(20_000, 1, 1)).cumsum(0) + rng.normal(0, 2, (20_000, 1, 1))
    found = kalman.estimate(
        0 * one[0], 1 * one[0], walk, one, 0 * one[0], one, one, 4 * one[0], smooth=False
    )
    assert found.squared_errors.mean() == pytest.approx(1, abs=0.03)


def test_smoothing_is_the_conditional_of_the_joint_gaussian():
    model = generated_model(20, 4, 2, seed=1)
    # Every state as a linear function of the first one and of all the process noises.
    loads, mean, rows, means = np.eye(4, 84), model.means[0], [], []
    for step, (transition, offset) in enumerate(zip(model.transitions, model.offsets, strict=True)):
        loads, mean = transition @ loads + np.eye(4, 84, 4 * step + 4), transition @ mean + offset
        rows.append(loads)
        means.append(mean)
    sources = np.einsum(
        "st,sij->sitj", np.eye(21), [model.covariance, *model.process_covariances]
    ).reshape(84, 84)
    joint, prior = np.vstack(rows) @ sources @ np.vstack(rows).T, np.concatenate(means)
    seen = ~np.isnan(model.observed.ravel())
    reads = np.vstack([np.kron(np.eye(20)[t], c) for t, c in enumerate(model.emissions)])[seen]
    spread = reads @ joint @ reads.T + np.diag(model.noise_variances.ravel()[seen])
    expected = prior + joint @ reads.T @ np.linalg.solve(
        spread, model.observed.ravel()[seen] - reads @ prior
    )
    np.testing.assert_allclose(kalman.estimate(*model, smooth=True)[0].ravel(), expected, atol=1e-9)


def test_state_carries_across_a_cut():
    model = generated_model(50, 4, 2)
    whole = kalman.estimate(*model.copy(), smooth=False)
    parts = [
        kalman.estimate(*model[:2], *(a[rows] for a in model[2:]), smooth=False)
        for rows in np.s_[:0, :17, 17:]
    ]
    for found, expected in zip(zip(*parts, strict=True), whole, strict=True):
        np.testing.assert_array_equal(np.concatenate(found), expected)


def test_covariances_stay_positive_definite_for_a_month_of_epochs():
    model = generated_model(17_280, 4, 2)._replace(noise_variances=np.full((1, 2), 1e-6))
    for _ in range(31):
        covariances = kalman.estimate(*model, smooth=False)[1]
    np.testing.assert_array_equal(covariances, covariances.transpose(0, 2, 1))
    assert np.linalg.eigvalsh(covariances).min() > 0


@pytest.mark.parametrize(
    "field", ["covariance", "transitions", "offsets", "emissions", "noise_variances"]
)
def test_a_matrix_of_the_wrong_size_is_refused(field):
    model = generated_model(10, 4, 2)
    with pytest.raises(ValueError, match=r"every step|do not fit"):
        kalman.estimate(*model._replace(**{field: getattr(model, field)[1:]}), smooth=True)
