"""Adam for a fixed number of updates, for the small networks."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor, nn


def descend(
    loss: Callable[[], Tensor], parameters: Iterable[nn.Parameter], updates: int, rate: float
) -> None:
    """The rate rises over ten updates, and falls to nothing over the second half."""
    trained = [parameter for parameter in parameters if parameter.requires_grad]
    optimiser = torch.optim.Adam(trained, rate, betas=(0.9, 0.98), fused=True)
    for update in range(updates):
        share = min((update + 1) / 10, 1, 2 - 2 * update / updates)
        optimiser.param_groups[0]["lr"] = rate * share
        optimiser.zero_grad()
        loss().backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(trained, 10, foreach=True)
        optimiser.step()
