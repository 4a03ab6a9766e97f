"""Damage behind a checksum that is right, as a faulty writer would leave it. Seeded."""

import copy
import json
import os
import struct
import zlib

import numpy as np
import pytest

from kinetrace.edge import Bundle, BundleError, InputError, Pipeline, local_days
from kinetrace.edge.bundle import DEFAULT_BUNDLE
from support import activity

SEEDS = range(int(os.environ.get("KINETRACE_FUZZ_SEEDS", 2)))
WORDS = [struct.pack("<q", n) for n in (0, -1, 2**63 - 1, -(2**63), 2**62, 10**18)] + [
    struct.pack("<2f", v, v) for v in (np.nan, np.inf, 3e38, 1e-44)
]
VALUES = [
    None,
    "",
    "x",
    -1,
    0,
    1e308,
    2**70,
    True,
    [],
    [[]],
    [0],
    ["x"],
    {},
    [1e308] * 5,
    float("nan"),
]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_batch_is_taken_or_refused_and_the_store_stays_sound(seed):
    rng, pipeline, outcomes = np.random.default_rng(seed), Pipeline(), set()
    for number in range(120):
        body = bytearray(activity("walking", 6, 6 * number).pack()[:-4])
        for _ in range(rng.integers(1, 4)):
            at = 4 * int(len(body) // 4 * rng.random() ** 5)
            word = (
                WORDS[rng.integers(len(WORDS))]
                if rng.random() < 0.6
                else rng.bytes(rng.integers(1, 9))
            )
            body[at : at + len(word)] = word
        try:
            epochs = pipeline.push(bytes(body) + struct.pack("<I", zlib.crc32(body)))
            assert np.isfinite(epochs["counts_vm"]).all()
            assert ((epochs["observed"] > 0) & (epochs["observed"] <= 1)).all()
            outcomes.add("taken")
        except InputError:
            outcomes.add("refused")
    pipeline.finish()
    assert outcomes == {"taken", "refused"}
    assert sum(day.observed_s for day in local_days(pipeline.store)) > 0


def mutated(tree, rng):
    while True:
        key = rng.choice(list(tree)) if isinstance(tree, dict) else rng.integers(len(tree))
        if (
            key != "provenance"
            and isinstance(tree[key], dict | list)
            and tree[key]
            and rng.random() < 0.85
        ):
            tree = tree[key]
        elif rng.random() < 0.2:
            del tree[key]
            return
        else:
            tree[key] = copy.deepcopy(VALUES[rng.integers(len(VALUES))])
            return


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bundle_with_a_wrong_manifest_is_refused_or_runs(seed):
    rng, shipped, outcomes = np.random.default_rng(seed), Bundle.load(DEFAULT_BUNDLE), set()
    parts = activity("walking", 20), activity("walking", 20, 100)
    for _ in range(40):
        manifest = json.loads(json.dumps(shipped.manifest))
        mutated(manifest["models"], rng)
        try:
            pipeline = Pipeline(bundle=Bundle("changed", manifest, shipped.files))
        except BundleError:
            outcomes.add("refused")
            continue
        for part in parts:
            pipeline.push(part)
        pipeline.finish()
        assert np.isfinite(pipeline.store.epochs()["confidence"]).all()
        assert np.isfinite(pipeline.store.fills()).all()
        outcomes.add("runs")
    assert outcomes == {"refused", "runs"}
