"""Fine-tune the shipped model on phone-rides, leaving each rider out in turn."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from recordings import data_folder, print_table

from kinetrace.edge import Bundle
from kinetrace.training.har.evaluate import label_epochs
from kinetrace.training.har.labels import STANDARD
from kinetrace.training.layout import read_dataset

FLAGS = "--fine-tune default --label-map standard --generate-rides --validation-share 0"


def left_out(folder: Path, rider: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as out:
        command = ["train", "har", folder, "--out", out, "--test-people", rider, *FLAGS.split()]
        subprocess.run(
            [sys.executable, "-m", "kinetrace.cli", *command], check=True, stdout=sys.stderr
        )
        bundle = Bundle.load(Path(out) / "bundle.ktb")
    return label_epochs(read_dataset(folder / f"{rider}.parquet"), bundle, STANDARD)


def main(folder: Path) -> None:
    riders = sorted({r.person for r in read_dataset(folder) if "biking" in r.labels})
    outcomes = np.concatenate([left_out(folder, rider) for rider in riders])
    biking = outcomes[outcomes["label"] == "biking"]
    groups = {
        label: outcomes[outcomes["label"] == label] for label in sorted(set(outcomes["label"]))
    }
    groups |= {f"biking, {r}": biking[biking["person"] == f"{folder.name}/{r}"] for r in riders}
    print_table(
        ["Label", "Epochs", "Called biking"],
        (
            [name, len(rows), f"{(rows['activity'] == 'biking').mean():.1%}"]
            for name, rows in groups.items()
        ),
    )


if __name__ == "__main__":
    main(data_folder(__doc__) / "motion" / "phone-rides")
