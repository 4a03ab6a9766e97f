import itertools

import numpy as np
import pytest
import torch

from kinetrace.edge.runtimes import LiteRt, OnnxRuntime
from kinetrace.export import Exportable, ExportError, convert, export_bundle


class Recurrent(torch.nn.Module):
    """Nothing like the activity network: two inputs, two outputs, and state passed through."""

    def __init__(self):
        super().__init__()
        self.cell, self.head = torch.nn.GRUCell(3, 4), torch.nn.Linear(4, 2)

    def forward(self, sample, state):
        state = self.cell(sample, state)
        return self.head(state), state


class Drifting(torch.nn.Module):
    """Depends on something that tracing freezes."""

    calls = itertools.count()

    def forward(self, sample, state):
        return sample + next(self.calls), state * 2


class Branching(torch.nn.Module):
    def forward(self, sample, state):
        return (sample, state) if sample.sum() > 0 else (-sample, state)


def exportable(module):
    rng = np.random.default_rng(0)
    examples = [
        {
            "sample": rng.standard_normal((1, 3), np.float32),
            "state": rng.standard_normal((1, 4), np.float32),
        }
        for _ in range(4)
    ]
    return Exportable(name="toy", module=module, examples=examples, outputs=["value", "next"])


def test_any_module_exports_and_runs_on_both_runtimes(tmp_path):
    model = exportable(Recurrent())
    bundle = export_bundle([model], tmp_path / "toy.ktb", version=3)
    inputs = list(model.examples[2].values())
    expected = convert.run_torch(model.module, inputs)
    for runtime in (OnnxRuntime(), LiteRt()):
        for found, wanted in zip(bundle.open("toy", runtime)(inputs), expected, strict=True):
            np.testing.assert_allclose(found, wanted, atol=1e-5)
    assert bundle.version == 3
    assert not any(inputs[0].tobytes() in contents for contents in bundle.files.values())


@pytest.mark.parametrize(
    ("module", "cause"), [(Drifting(), "differs from torch"), (Branching(), "cannot be exported")]
)
def test_a_mismatch_is_refused_and_the_old_file_stays(tmp_path, module, cause):
    (tmp_path / "toy.ktb").write_bytes(b"old")
    with pytest.raises(ExportError, match=cause):
        export_bundle([exportable(module)], tmp_path / "toy.ktb")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_file_that_is_only_right_the_first_time_is_refused():
    model = exportable(Recurrent())

    class Leaky:
        format, last = "onnx", None

        def load(self, contents):
            def run(inputs):
                again, self.last = inputs[0] is self.last, inputs[0]
                return [output + 0.01 * again for output in convert.run_torch(model.module, inputs)]

            return run

    with pytest.raises(ExportError, match=r"differs from torch by 0\.01"):
        convert.verify(model, b"", Leaky())
