"""The experiment of Kamronn (2018, tables 4.2 to 4.4): does the domain head help?

HAPT is the fully labelled source. A share of the target's 6 s pieces keeps its labels. Accuracy
is of the bare network on single windows, for people whom it saw neither with nor without labels.
"""

import itertools
from dataclasses import replace

import numpy as np
import torch
from recordings import data_folder, print_table

from kinetrace.cython_ext import upright
from kinetrace.training.har.corpus import Corpus
from kinetrace.training.har.fit import Fit, Schedule
from kinetrace.training.har.labels import STANDARD
from kinetrace.training.har.network import ActivityNetwork, logits_of
from kinetrace.training.har.sampler import Sampler
from kinetrace.training.har.split import split_people
from kinetrace.training.layout import read_datasets

CLASSES = ["still", "walking", "running", "biking", "other"]
SOURCE, TARGETS = "hapt", ("wisdm2019", "dsads")
SHARES, ADAPTATIONS, SEEDS = (0.0, 0.1, 0.5, 1.0), (1.0, 0.0), (0, 1, 2)
PIECE_SLOTS = 300


def partly_labelled(corpus: Corpus, share: float, rng: np.random.Generator) -> Corpus:
    counts = np.maximum(corpus.stretches["length"] // PIECE_SLOTS, 1)
    pieces = np.repeat(corpus.stretches, counts)
    pieces["start"] += PIECE_SLOTS * np.concatenate([np.arange(count) for count in counts])
    pieces["length"] = np.minimum(pieces["length"], PIECE_SLOTS)
    pieces["name"][(pieces["dataset"] != SOURCE) & (rng.random(len(pieces)) >= share)] = ""
    return replace(corpus, stretches=pieces)


def accuracy(network: ActivityNetwork, corpus: Corpus, taught: list[bool]) -> float:
    frames, rows = corpus.tiles()
    logits = logits_of(network, upright.windows(frames, np.arange(len(frames)))).numpy()
    found = np.array(CLASSES)[np.where(taught, logits, -np.inf).argmax(axis=1)]
    return float((found == corpus.stretches["name"][rows]).mean())


def one_run(corpus: Corpus, target: str, share: float, adaptation: float, seed: int) -> list[float]:
    """Return the accuracy on the target's and on the source's test people."""
    rng, domains = np.random.default_rng(seed), [SOURCE, target]
    split = split_people(corpus, validation_share=0.1, test_share=0.3, test_people=(), seed=seed)
    sampler = Sampler(partly_labelled(split.training, share, rng), CLASSES, domains, rides=False)
    torch.manual_seed(seed)
    network = ActivityNetwork(len(CLASSES))
    # One round, so that no label of the target chooses among checkpoints.
    schedule = Schedule(rounds=1, steps=500, adaptation=adaptation, seed=seed)
    Fit(network, sampler, sampler.labelled(10, rng), len(domains), schedule).run()
    tested = corpus.where("person", split.test_people)
    return [accuracy(network, tested.where("dataset", [d]), sampler.taught) for d in domains[::-1]]


def main() -> None:
    motion, rows = data_folder(__doc__) / "motion", []
    for target in TARGETS:
        corpus = Corpus.of(read_datasets([motion / SOURCE, motion / target]), STANDARD)
        corpus = corpus.where("name", CLASSES[:-1])
        for share in SHARES:
            runs = np.reshape(
                [
                    one_run(corpus, target, share, *run)
                    for run in itertools.product(ADAPTATIONS, SEEDS)
                ],
                (len(ADAPTATIONS), len(SEEDS), 2),
            )
            figures = zip(
                runs.mean(axis=1).T.ravel(), runs.std(axis=1, ddof=1).T.ravel(), strict=True
            )
            rows.append(
                [target, f"{share:.0%}", *(f"{mean:.3f} ± {sd:.3f}" for mean, sd in figures)]
            )
            print(*rows[-1], flush=True)
    header = [
        "Target",
        "Labelled",
        "Target, adapted",
        "Not adapted",
        "Source, adapted",
        "Not adapted",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
