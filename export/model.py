"""What the exporter needs to know about a trained model."""

from dataclasses import dataclass, field
from typing import Any

from torch import nn

from ..cython_ext.arrays import Float32


@dataclass(frozen=True, kw_only=True)
class Exportable:
    """Any torch module over float32 tensors of fixed shape. State goes in and out as tensors.

    A module that random inputs would break has a method ``generated_inputs``, which returns those
    for the bundle's test vector.

    Attributes:
        examples: real inputs, a dict by input name for each call. They are used to check the
            exported files, and do not go into the bundle.
        spec: what the phone needs besides the model, as JSON.
        provenance: how the model was made, as JSON.
        card: its part of the model card, as Markdown under the heading "# Name model".
        files: what the phone needs that is too large for the spec.
    """

    name: str
    module: nn.Module
    examples: list[dict[str, Float32]]
    outputs: list[str]
    spec: dict[str, Any] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)
    card: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
