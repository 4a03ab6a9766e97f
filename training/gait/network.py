"""The networks of Kim et al. 2019, on observations (sequences, steps, features).

Departures from the paper:
- The divergence from the mixture has no closed form, so it is estimated from a sample.
- The encoder sees its own step directly, as well as through the GRU.
"""

import itertools
import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

COMPONENTS = 3
WIDTH = 48

_MIN_LATENT_SD = 0.02
_MIN_EMITTED_SD = 0.05
_HALF_LOG_TAU = 0.5 * math.log(math.tau)


class Normal(NamedTuple):
    mean: Tensor
    sd: Tensor

    @classmethod
    def of(cls, raw: Tensor) -> "Normal":
        mean, spread = raw.chunk(2, -1)
        return cls(mean, _MIN_LATENT_SD + torch.sigmoid(spread - 2))

    def sample(self) -> Tensor:
        return self.mean + self.sd * torch.randn_like(self.mean)

    def log_density(self, values: Tensor) -> Tensor:
        squares = ((values - self.mean) / self.sd).square()
        return -(0.5 * squares + self.sd.log() + _HALF_LOG_TAU).sum(-1)

    def entropy(self) -> Tensor:
        return (self.sd.log() + 0.5 + _HALF_LOG_TAU).sum(-1)


def _perceptron(*sizes: int) -> nn.Sequential:
    layers = [part for pair in itertools.pairwise(sizes) for part in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


class Transition(nn.Module):
    """A mixture density over the next state."""

    def __init__(self, latents: int) -> None:
        super().__init__()
        self.layers = _perceptron(latents, WIDTH, COMPONENTS * (1 + 2 * latents))

    def forward(self, state: Tensor) -> tuple[Tensor, Normal]:
        """Return the components' logits (..., components, 1), and their steps from ``state``."""
        raw = self.layers(state).unflatten(-1, (COMPONENTS, -1))
        return raw[..., :1], Normal.of(raw[..., 1:])

    def log_density(self, state: Tensor, following: Tensor) -> Tensor:
        logits, steps = self(state)
        each = steps.log_density((following - state)[..., None, :])
        return torch.logsumexp(logits[..., 0].log_softmax(-1) + each, -1)

    def predict(self, state: Tensor) -> tuple[Tensor, Tensor]:
        """Return the next state's mean and variance."""
        logits, steps = self(state)
        powers = torch.cat([steps.mean, steps.mean * steps.mean + steps.sd * steps.sd], -1)
        step, square = (logits.softmax(-2) * powers).sum(-2).chunk(2, -1)
        return state + step, square - step * step


class Encoder(nn.Module):
    """Stage one's posterior, which reads the sequence backwards."""

    def __init__(self, features: int, latents: int) -> None:
        super().__init__()
        self.recurrence = nn.GRU(features, WIDTH // 2, batch_first=True)
        self.head = _perceptron(features + WIDTH // 2, WIDTH, 2 * latents)

    def forward(self, observations: Tensor) -> Normal:
        ahead = self.recurrence(observations.flip(1))[0].flip(1)
        return Normal.of(self.head(torch.cat([observations, ahead], -1)))


class Combiner(nn.Module):
    """Stage two's posterior: a prediction corrected by one observation."""

    def __init__(self, features: int, latents: int) -> None:
        super().__init__()
        self.evidence = _perceptron(features, WIDTH, WIDTH)
        self.prediction = nn.Linear(2 * latents, WIDTH)
        self.head = nn.Linear(WIDTH, 2 * latents)

    def forward(self, mean: Tensor, variance: Tensor, evidence: Tensor) -> Tensor:
        joined = self.prediction(torch.cat([mean, variance], -1)) + evidence
        raw: Tensor = self.head(joined.relu())
        return raw


class GaitNetwork(nn.Module):
    """Its ``forward`` is what the phone runs."""

    centre: Tensor
    scale: Tensor

    def __init__(self, features: int, latents: int) -> None:
        super().__init__()
        self.latents = latents
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("scale", torch.ones(features))
        self.encoder, self.combiner = Encoder(features, latents), Combiner(features, latents)
        self.transition = Transition(latents)
        self.emitter = _perceptron(latents, 2 * WIDTH, WIDTH, features)
        self.log_noise = nn.Parameter(torch.full((features,), -0.7))

    def forward(self, observations: Tensor, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the path, each step's misfit and the last state.

        The misfit is how far the log densities of the emission and the transition fall short of
        the highest that they can be. It is given as log(1 + misfit), which float32 holds to 1e-4.
        """
        standardised = self.standardise(observations)
        path = self.filter(standardised, state).mean
        emitted = self.emitted(path)
        errors = (standardised - emitted.mean) / emitted.sd
        moves = self.transition.log_density(torch.cat([state[:, None], path[:, :-1]], 1), path)
        best_move = -self.latents * (math.log(_MIN_LATENT_SD) + _HALF_LOG_TAU)
        return path, torch.log1p(0.5 * errors.square().sum(-1) + best_move - moves), path[:, -1]

    def standardise(self, observations: Tensor) -> Tensor:
        return (observations - self.centre) / self.scale

    def emitted(self, states: Tensor) -> Normal:
        return Normal(self.emitter(states), _MIN_EMITTED_SD + self.log_noise.exp())

    def filter(self, standardised: Tensor, state: Tensor) -> Normal:
        """Each step's posterior, from the mean of the one before."""
        found = []
        for evidence in self.combiner.evidence(standardised).unbind(1):
            found.append(self.combiner(*self.transition.predict(state), evidence))
            state = found[-1][:, : self.latents]
        return Normal.of(torch.stack(found, 1))

    def elbo(self, standardised: Tensor, posterior: Normal) -> Tensor:
        """For a step, on average. The first state is standard normal."""
        states = posterior.sample()
        first = Normal(torch.zeros(()), torch.ones(())).log_density(states[:, :1])
        prior = torch.cat([first, self.transition.log_density(states[:, :-1], states[:, 1:])], 1)
        return (self.emitted(states).log_density(standardised) + prior + posterior.entropy()).mean()
