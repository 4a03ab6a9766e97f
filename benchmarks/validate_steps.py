"""Steps against foot switches, false steps at rest and in vehicles, and a plain baseline."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal
from recordings import data_folder, epochs_of, print_table, recordings

from kinetrace.cython_ext import frames, rhythm, steps
from kinetrace.edge import Batch
from kinetrace.edge.grid import frames_of

# min_purity, firm_g, evidence_needed
SETTINGS = list(itertools.product((0.25, 0.35, 0.45), (0.12, 0.18, 0.24), (3, 4, 5)))
PEAK_HEIGHTS_G = (0.02, 0.04, 0.06, 0.08, 0.1, 0.15)
NOT_WALKING = {
    "motionsense": ("sitting", "standing"),
    "wisdm2019": ("sitting", "standing", "typing", "writing", "folding clothes", "clapping"),
    "phone-rides": ("car", "train", "biking"),
}


def steps_by_setting(batch: Batch) -> list[float]:
    block, keys = frames_of(batch)
    spans = frames.find_spans(frames.new_span_state(), block, keys)
    peaks = rhythm.find_peaks(rhythm.new_state(), block, spans, True)
    counts = []
    for setting in SETTINGS:
        tally = np.zeros((len(block), 2))
        steps.credit_steps(steps.new_state(), peaks, tally, 0, *setting)
        counts.append(tally[:, 0].sum())
    return counts


def baseline_by_height(batch: Batch) -> list[int]:
    """Peaks of the band-passed magnitude, at least 0.3 s apart."""
    magnitude_g = np.linalg.norm(frames_of(batch)[0][..., :3], axis=2).ravel() / 9.80665
    band = scipy.signal.butter(2, [0.8, 3], "band", fs=50, output="sos")
    smooth = scipy.signal.sosfiltfilt(band, magnitude_g[np.isfinite(magnitude_g)])
    return [len(scipy.signal.find_peaks(smooth, h, distance=15)[0]) for h in PEAK_HEIGHTS_G]


def left_out(errors: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Each walk's error with the setting that is best on the other people."""
    best = {person: errors[people != person].mean(axis=0).argmin() for person in set(people)}
    return errors[np.arange(len(people)), [best[person] for person in people]]


def validate_walks(folder: Path) -> int:
    """Returns which of the baseline's heights is best on all the walks."""
    truth = pd.read_csv(folder / "recordings.csv").set_index(["subject", "recording"])
    walks = [w for w in recordings(folder) if truth["reference_ok"][w.person, w.name]]
    true_steps = np.array([[truth["steps"][w.person, w.name]] for w in walks])
    people, positions = np.array([(w.person, w.position) for w in walks]).T
    shipped, tuned, baseline = (
        100 * np.abs(np.array([count(w.batch) for w in walks]) / true_steps - 1)
        for count in (lambda b: [epochs_of(b)["steps"].sum()], steps_by_setting, baseline_by_height)
    )
    errors = np.column_stack([left_out(tuned, people), shipped, left_out(baseline, people)])
    groups = {name: positions == name for name in sorted(set(positions))}
    groups["all"] = np.ones(len(walks), bool)
    print_table(
        ["Mean error, %", "Walks", "Person left out", "As shipped", "Baseline, person left out"],
        [
            *([name, rows.sum(), *errors[rows].mean(axis=0)] for name, rows in groups.items()),
            ["worst walk", "", *errors.max(axis=0)],
        ],
    )
    return int(baseline.mean(axis=0).argmin())


def validate_rest(motion: Path, baseline_height: int) -> None:
    rows = []
    for name, labels in NOT_WALKING.items():
        for found in recordings(motion / name, labels):
            epochs = epochs_of(found.batch)
            baseline = baseline_by_height(found.batch)[baseline_height]
            minutes = epochs["observed"].sum() / 12
            rows.append((f"{found.label} ({name})", minutes, epochs["steps"].sum(), baseline))
    totals = pd.DataFrame(rows).groupby(0).sum()
    print_table(
        ["False steps a minute", "Minutes", "Kinetrace", "Baseline"],
        ([name, round(m), ours / m, base / m] for name, m, ours, base in totals.itertuples()),
    )


if __name__ == "__main__":
    motion_folder = data_folder(__doc__) / "motion"
    validate_rest(motion_folder, validate_walks(motion_folder / "oxford-steps"))
