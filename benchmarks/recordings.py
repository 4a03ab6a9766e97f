"""What the validation scripts share: the public recordings, and a table printer."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kinetrace.edge import Batch, Pipeline
from kinetrace.edge.epochs import Epochs


class Recording(NamedTuple):
    person: str
    name: str
    position: str
    label: str
    batch: Batch


def data_folder(description: str | None) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that holds motion/ and longitudinal/")
    folder: Path = parser.parse_args().data
    if not (folder / "motion").is_dir():
        parser.error(f"{folder} has no folder called motion")
    return folder


def recordings(folder: Path, labels: Sequence[str] | None = None) -> Iterator[Recording]:
    for file in sorted(folder.glob("*.parquet")):
        table = pd.read_parquet(file)
        for (name, position), rows in table.groupby(["recording", "position"], observed=True):
            label = rows["label"].iloc[len(rows) // 2]
            if labels is None or label in labels:
                time_ns = np.round(rows["t"].to_numpy(np.float64) * 1e9).astype(np.int64)
                acc = rows[["ax", "ay", "az"]].to_numpy()
                batch = Batch(time_ns, acc, boot_id=0, elapsed_ns=0, wall_ns=0)
                yield Recording(file.stem, name, position, label, batch)


def epochs_of(batch: Batch) -> Epochs:
    with Pipeline() as pipeline:
        return np.concatenate([pipeline.push(batch), pipeline.finish()])


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in row), "|")
