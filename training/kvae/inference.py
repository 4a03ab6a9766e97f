"""Exact inference in a linear Gaussian model, for a batch of sequences. It knows no network.

Shapes: b sequences, t steps, n state values, m observed values, s series that share a model.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor


class Gaussian(NamedTuple):
    mean: Tensor  # (b, n, s)
    covariance: Tensor  # (b, n, n)


class Linear(NamedTuple):
    """One step: z = transition z + offset + process noise; a = emission z + noise."""

    transition: Tensor  # (b, n, n)
    offset: Tensor  # (b, n, 1)
    emission: Tensor  # (b, m, n)
    process_covariance: Tensor  # (b, n, n)
    noise_variances: Tensor  # (b, m)


class Filtered(NamedTuple):
    linear: Linear
    predicted: Gaussian
    belief: Gaussian
    log_likelihood: Tensor  # (b,)


def predict(belief: Gaussian, linear: Linear) -> Gaussian:
    covariance = linear.transition @ belief.covariance @ linear.transition.transpose(1, 2)
    return Gaussian(
        linear.transition @ belief.mean + linear.offset, covariance + linear.process_covariance
    )


def condition(
    belief: Gaussian, linear: Linear, observed: Tensor, is_seen: Tensor
) -> tuple[Gaussian, Tensor]:
    """Return the belief after ``observed`` (b, m, s), and its log likelihood (b,).

    ``is_seen`` (b, m) is 1 or 0. The values are taken one at a time, because no exporter takes a
    solver. Joseph's form keeps the covariance positive definite in single precision.
    """
    mean, covariance = belief
    deviance = torch.zeros_like(mean[:, :1])
    for i in range(observed.shape[1]):
        row, seen = linear.emission[:, i : i + 1], is_seen[:, i : i + 1, None]
        noise = linear.noise_variances[:, i : i + 1, None]
        shared = row @ covariance  # (b, 1, n)
        variance = (shared * row).sum(2, keepdim=True) + noise
        error = observed[:, i : i + 1] - row @ mean
        gain = (seen * shared / variance).transpose(1, 2)
        mean = mean + gain * error
        once = covariance - gain * shared
        again = (once * row).sum(2, keepdim=True) - noise * gain
        covariance = once - again * gain.transpose(1, 2)
        deviance = deviance + seen * (torch.log(2 * math.pi * variance) + error * error / variance)
    symmetric = (covariance + covariance.transpose(1, 2)) / 2
    return Gaussian(mean, symmetric), -0.5 * deviance.sum((1, 2))


def filter_step(belief: Gaussian, linear: Linear, observed: Tensor, is_seen: Tensor) -> Filtered:
    predicted = predict(belief, linear)
    return Filtered(linear, predicted, *condition(predicted, linear, observed, is_seen))


def smooth(steps: Sequence[Filtered]) -> list[Gaussian]:
    """Rauch, Tung and Striebel's pass, backwards through the filter's steps."""
    beliefs = [steps[-1].belief]
    for now, after in zip(steps[-2::-1], steps[:0:-1], strict=True):
        shared = after.linear.transition @ now.belief.covariance
        gain = torch.linalg.solve(after.predicted.covariance, shared).transpose(1, 2)
        change = beliefs[-1].covariance - after.predicted.covariance
        beliefs.append(
            Gaussian(
                now.belief.mean + gain @ (beliefs[-1].mean - after.predicted.mean),
                now.belief.covariance + gain @ change @ gain.transpose(1, 2),
            )
        )
    return beliefs[::-1]
