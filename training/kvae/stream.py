"""One step of the filter as a module to export, with its state passed in and out."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from ...cython_ext.arrays import Float32
from .inference import Gaussian, Linear
from .model import KalmanVae, Sequences, Stream

MODEL_NAME = "kvae"
STATE = ("mean", "covariance", "memory")
OUTPUTS = (
    *(f"next_{name}" for name in STATE),
    "expected_frame",
    "surprise",
    "code",
    *Linear._fields,
)


class FilterStep(nn.Module):
    """For one sequence. ``is_seen`` is 1 or 0; a missing frame must be finite, such as zeros.

    ``surprise`` is the code's negative log likelihood given the past, and 0 for a missing frame.
    ``expected_frame`` is what the filter makes of the frame, seen or not. The code and the mixed
    linear model come out too, for a smoother to use.
    """

    def __init__(self, model: KalmanVae) -> None:
        super().__init__()
        self.model = model

    def forward(
        self,
        mean: Tensor,
        covariance: Tensor,
        memory: Tensor,
        frame: Tensor,
        is_seen: Tensor,
        control: Tensor | None = None,
    ) -> tuple[Tensor, ...]:
        code = self.model.encode(frame)[0]
        before = Stream(Gaussian(mean, covariance), memory)
        after, step = self.model.step(before, code, is_seen, code if control is None else control)
        expected = self.model.decode(step.linear.emission @ after.belief.mean)
        return *after.belief, after.memory, expected, -step.log_likelihood, code, *step.linear

    def first_state(self) -> dict[str, Float32]:
        belief, memory = self.model.start(1)
        parts = (part.detach().numpy().copy() for part in (*belief, memory))
        return dict(zip(STATE, parts, strict=True))

    def inputs_of(self, given: Sequences, step: int) -> dict[str, Float32]:
        """All but the state, for that step of the first sequence."""
        inputs = {"frame": given.frames[:1, step], "is_seen": given.is_seen[:1, step, None]}
        if self.model.architecture.controls:
            inputs["control"] = given.controls[:1, step]
        return {name: values.numpy().copy() for name, values in inputs.items()}

    def examples(self, given: Sequences) -> list[dict[str, Float32]]:
        """The calls that filter the first sequence, with every third frame missing."""
        given = given.take(slice(1)).hiding(torch.arange(given.frames.shape[1]) % 3 == 2)
        state, calls = self.first_state(), []
        for step in range(min(given.frames.shape[1], 8)):
            calls.append(state | self.inputs_of(given, step))
            with torch.no_grad():
                outputs = self(*map(torch.tensor, calls[-1].values()))
            state = {name: values.numpy() for name, values in zip(STATE, outputs, strict=False)}
        return calls

    def generated_inputs(self) -> dict[str, Float32]:
        """For a bundle's test vector: random numbers would be no covariance."""
        shape, rng = self.model.architecture, np.random.default_rng(0)
        values = rng.random((1, 1, shape.series * math.prod(shape.frame_shape)), np.float32)
        frames = torch.tensor(values if shape.coders == "linear" else values < 0.03).float()
        controls = torch.tensor(rng.random((1, 1, shape.controls), np.float32))
        given = Sequences(frames, torch.ones(1, 1), controls / 10)
        return self.first_state() | self.inputs_of(given, 0)
