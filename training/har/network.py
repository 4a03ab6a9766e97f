"""Convolutions over segments, a bidirectional LSTM, and two heads (Kamronn 2018, figure 4.5).

Departures from the thesis:

- The input is ``upright.windows``, not the raw axes, so the phone's orientation cannot matter.
- The LSTM's outputs are averaged, not read at its ends: every second of the window counts alike.
- The domain head has an output for each data set, where the thesis has two.
"""

import torch
from torch import Tensor, nn

from ...cython_ext import upright
from ...cython_ext.arrays import Float32

SEGMENTS = 5
_FEATURES = 64


class ActivityNetwork(nn.Module):
    """(windows, 4, 125) in, (windows, classes) logits out."""

    def __init__(self, classes: int) -> None:
        super().__init__()
        channels, steps = upright.WINDOW_SHAPE
        self.convolutions = nn.Sequential(*_convolution(channels, 32), *_convolution(32, 48))
        self.segment = nn.Sequential(nn.Linear(48 * (steps // SEGMENTS // 4), 64), nn.ReLU())
        self.lstm = nn.LSTM(64, 40, batch_first=True, bidirectional=True)
        self.shared = nn.Sequential(nn.Dropout(0.1), nn.Linear(80, _FEATURES), nn.ReLU())
        self.label_head = nn.Linear(_FEATURES, classes)

    def features(self, windows: Tensor) -> Tensor:
        # An image with a row for each segment, channels last: several times faster on a CPU.
        image = windows.transpose(1, 2).contiguous()
        image = torch.unflatten(image, 1, (SEGMENTS, -1)).permute(0, 3, 1, 2)
        segments = self.convolutions(image).permute(0, 2, 3, 1).flatten(2)
        sequence, _ = self.lstm(self.segment(segments))
        features: Tensor = self.shared(sequence.mean(dim=1))
        return features

    def forward(self, windows: Tensor) -> Tensor:
        logits: Tensor = self.label_head(self.features(windows))
        return logits


class DomainHead(nn.Module):
    """Learns to tell the data sets apart, while its reversed gradient makes that harder."""

    def __init__(self, domains: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(_FEATURES, 64),
            nn.ReLU(),
            nn.Linear(64, 64),
            nn.ReLU(),
            nn.Linear(64, domains),
        )

    def forward(self, features: Tensor, reversal: float) -> Tensor:
        # The same value going forward; going back, the gradient times -reversal.
        reversed_features = (1 + reversal) * features.detach() - reversal * features
        logits: Tensor = self.layers(reversed_features)
        return logits


def _convolution(inputs: int, outputs: int) -> list[nn.Module]:
    return [
        nn.Conv2d(inputs, outputs, (1, 5), padding=(0, 2), bias=False),
        nn.MaxPool2d((1, 2)),
        nn.BatchNorm2d(outputs),
        nn.ReLU(),
    ]


def logits_of(network: nn.Module, windows: Float32) -> Tensor:
    """Run a trained network on any number of windows."""
    network.eval()
    with torch.no_grad():
        return torch.cat([network(part) for part in torch.split(torch.tensor(windows), 512)])
