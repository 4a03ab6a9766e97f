import numpy as np
import pytest
import torch

from kinetrace.training.kvae.inference import Gaussian, Linear, filter_step, smooth
from state_space import assert_as_statsmodels, generated_model


def filtered(model):
    means, covariance, observed, *linears = map(torch.tensor, model)
    belief, steps = Gaussian(means.T[None], covariance[None]), []
    for values, transition, offset, *rest in zip(observed, *linears, strict=True):
        linear = Linear(transition[None], offset[None, :, None], *(part[None] for part in rest))
        is_seen = values.isfinite().double()
        steps.append(filter_step(belief, linear, values.T[None].nan_to_num(), is_seen))
        belief = steps[-1].belief
    return steps


@pytest.mark.parametrize("kind", ["filtered", "smoothed"])
@pytest.mark.parametrize(("states", "values"), [(4, 2), (3, 5)])
def test_it_matches_statsmodels(states, values, kind):
    model = generated_model(100, states, values)
    steps = filtered(model)
    beliefs = smooth(steps) if kind == "smoothed" else [step.belief for step in steps]
    means, covariances = (np.concatenate(part) for part in zip(*beliefs, strict=True))
    likelihoods = np.concatenate([step.log_likelihood for step in steps])
    assert_as_statsmodels(model, kind, means[..., 0], covariances, likelihoods)
