"""CPU time for one generated day at 50 Hz on one thread, beside other tools in the same run."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.signal
from agcounts.extract import get_counts
from recordings import print_table
from skdh.utility.activity_counts import get_activity_counts

from kinetrace.cython_ext import frames
from kinetrace.edge import Batch, Pipeline, actigraph_counts, band_counts
from kinetrace.simulator.generated import MOTIONS, generate_motion

SAMPLES = 86_400 * 50
BATCH_SAMPLES = 10_000
ROUNDS = 31


def generated_day() -> np.ndarray:
    """In m/s². A quarter of it is walking or running."""
    rng = np.random.default_rng(0)
    names = ["table"] * 3 + ["sitting", "sitting", "standing", "walking", "running"]
    parts = np.array_split(np.arange(SAMPLES) / 50, 12 * len(names))
    return np.concatenate(
        [generate_motion(MOTIONS[names[i % len(names)]], t, rng) for i, t in enumerate(parts)]
    )


def store_day(time_ns: np.ndarray, acc_mps2: np.ndarray) -> None:
    """Into a new file, with a durable commit for each batch."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Pipeline(Path(folder) / "store", bundle=None) as pipeline,
    ):
        for first in range(0, SAMPLES, BATCH_SAMPLES):
            part = slice(first, first + BATCH_SAMPLES)
            pipeline.push(
                Batch(time_ns[part], acc_mps2[part], boot_id=1, elapsed_ns=0, wall_ns=18 * 10**17)
            )
        pipeline.finish()


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    acc_mps2 = generated_day()
    acc_g = acc_mps2.astype(np.float64) / 9.80665
    level_g = np.vstack([acc_g[-500:], np.tile([0.0, 0.0, 1.0], (SAMPLES - 500, 1))])
    time_s = np.arange(SAMPLES) / 50
    even_ns = 10**9 + np.arange(SAMPLES) * 20_000_000
    jitter_ns = np.random.default_rng(1).normal(0, 100_000, SAMPLES).astype(np.int64)
    uneven_ns = 10**9 + np.arange(SAMPLES) * 19_940_000 + jitter_ns
    sos = scipy.signal.butter(6, [0.2, 5], "band", fs=50, output="sos")
    works: dict[str, Callable[[], object]] = {
        "sosfilt": lambda: scipy.signal.sosfilt(sos, acc_g, axis=0),
        "scikit-digital-health": lambda: get_activity_counts(50, time_s, acc_g, epoch_seconds=1),
        "ActiGraph counts": lambda: actigraph_counts(acc_g),
        "Band counts": lambda: band_counts(acc_g),
        "Band counts, constant input": lambda: band_counts(level_g),
        "Pipeline, even 50 Hz": lambda: store_day(even_ns, acc_mps2),
        "Pipeline, 50.15 Hz with jitter": lambda: store_day(uneven_ns, acc_mps2),
    }
    # Taking turns puts a busy moment of the machine on every contender alike.
    rounds = [{name: cpu_s(work) for name, work in works.items()} for _ in range(ROUNDS)]
    seconds = {name: statistics.median(r[name] for r in rounds) for name in works}
    reference = []
    seconds["agcounts"] = cpu_s(lambda: reference.append(get_counts(acc_g, freq=50, epoch=1)))

    def row(name: str, peer: str) -> list[str]:
        ratio = seconds[peer] / seconds[name]
        verdict = f"{ratio:.1f} times as fast" if ratio > 1 else f"{1 / ratio:.2f} times the time"
        return [name, f"{seconds[name]:.3f}", peer, f"{seconds[peer]:.3f}", verdict]

    print_table(
        ["Kinetrace", "CPU s", "Peer", "CPU s", "Ratio"],
        [
            row("ActiGraph counts", "scikit-digital-health"),
            row("ActiGraph counts", "agcounts"),
            *(row(name, "sosfilt") for name in works if name.startswith(("Band", "Pipeline"))),
        ],
    )
    differing = np.count_nonzero(reference[0] != actigraph_counts(acc_g))
    print(f"\n{differing} of {reference[0].size:,} one-second counts differ from agcounts'.")
    print(f"Kernels: {frames.instruction_set()}")


if __name__ == "__main__":
    main()
