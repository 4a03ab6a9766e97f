import os
import subprocess
import sys

import pytest

from kinetrace.cython_ext import frames
from support import ROOT

FINGERPRINT = """
import hashlib, support
from kinetrace.cython_ext import frames
from kinetrace.edge import actigraph_counts, band_counts
acc_g = support.motion("running", support.times(60)) / 9.81
results = [support.epochs_of(*support.troubled_stream(seed)) for seed in range(10)]
results += [actigraph_counts(acc_g, 50), actigraph_counts(acc_g, 90), band_counts(acc_g)]
print(frames.instruction_set(), hashlib.sha256(b"".join(r.tobytes() for r in results)).hexdigest())
"""


@pytest.mark.skipif(frames.instruction_set() != "avx2", reason="needs a processor with AVX2")
def test_avx2_and_sse2_agree_to_the_bit():
    wide, narrow = (
        subprocess.check_output(
            [sys.executable, "-c", FINGERPRINT],
            cwd=ROOT / "tests",
            env=os.environ | {"KINETRACE_SIMD": choice},
            text=True,
        ).split()
        for choice in ("", "sse2")
    )
    assert (wide[0], narrow[0]) == ("avx2", "sse2")
    assert wide[1] == narrow[1]
