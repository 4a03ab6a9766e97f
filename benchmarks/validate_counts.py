"""ActiGraph counts against ActiLife's, and wear against recordings of people at rest."""

from pathlib import Path

import numpy as np
import pandas as pd
from recordings import data_folder, epochs_of, print_table, recordings

from kinetrace.edge import Batch, actigraph_counts


def validate_counts(folder: Path) -> None:
    rows = []
    for pair in pd.read_csv(folder / "index.csv").itertuples():
        acc_g = pd.read_parquet(folder / f"{pair.name}_raw.parquet")[["x", "y", "z"]].to_numpy()
        actilife = pd.read_csv(folder / f"{pair.name}_counts.csv")[["x", "y", "z"]].to_numpy()
        ours = actigraph_counts(acc_g, pair.sample_rate_hz, pair.epoch_s)
        difference = np.abs(ours - actilife)
        time_ns = np.round(np.arange(len(acc_g)) * 1e9 / pair.sample_rate_hz).astype(np.int64)
        epochs = epochs_of(Batch(time_ns, acc_g * 9.80665, boot_id=0, elapsed_ns=0, wall_ns=0))
        resampled = sum(epochs[f"counts_{axis}"].sum() for axis in "xyz")
        rows.append(
            [
                f"{pair.name} ({pair.filter} filter)",
                f"{(difference == 0).mean():.2%}, {difference.max()}",
                f"{pair.agcounts_exact_share:.2%}, {pair.agcounts_max_abs_diff}",
                f"{resampled / actilife.sum() - 1:+.1%}",
            ]
        )
    print_table(["Recording", "Equal, worst", "agcounts", "Total through Pipeline"], rows)


def validate_wear(motion: Path) -> None:
    rows = []
    for name in ("motionsense", "wisdm2019", "dsads", "phone-rides"):
        resting = ("sitting", "standing", "typing", "writing", "lying on back", "car", "train")
        carried = np.concatenate(
            [epochs_of(found.batch)["carried"] for found in recordings(motion / name, resting)]
        )
        rows.append([name, len(carried) // 12, f"{1 - carried.mean():.1%}"])
    print_table(["People at rest", "Minutes", "Taken for a table"], rows)


if __name__ == "__main__":
    data = data_folder(__doc__)
    validate_counts(data / "longitudinal" / "actilife-pairs")
    validate_wear(data / "motion")
