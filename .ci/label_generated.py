"""Print the labels of a generated quarter of an hour, using nothing but the phone's part."""

import sys

import numpy as np

from kinetrace.edge import Batch, Pipeline

time_s = np.arange(45_000) / 50
step_hz, bounce_mps2 = np.repeat([[0, 0], [1.8, 3], [2.8, 10]], 15_000, axis=0).T
acc_mps2 = np.outer(9.8 + bounce_mps2 * np.sin(2 * np.pi * step_hz * time_s), [0, 0.8, 0.6])
acc_mps2 += np.random.default_rng(0).normal(0, 0.02, acc_mps2.shape)
batch = Batch(np.arange(45_000) * 20_000_000, acc_mps2, boot_id=0, elapsed_ns=0, wall_ns=0)
with Pipeline(runtime=sys.argv[1]) as pipeline:
    for epoch in pipeline.push(batch):
        print(epoch["activity"], epoch["steps"], epoch["counts_y"])
