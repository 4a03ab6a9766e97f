"""People's counts a minute, from tables of counts by the second, the epoch or the minute."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from ....cython_ext.arrays import Float64
from ....edge import InputError
from ....edge.kvae.minutes import COUNTS, MIN_SEEN_SHARE, NUMBER, OBSERVED, WIDTH
from ....simulator.readers.files import File, locate
from ....simulator.readers.named import NamedTable, rows_by_name

People = dict[str, Float64]
"""By "data set/person": the vector magnitude of each minute from a midnight on, or NaN."""

_AXES = {f"counts_{axis}": (f"counts_axis{n}", f"axis{n}") for n, axis in enumerate("xyz", 1)}
_NAMES = _AXES | {
    "counts": ("counts_vm", "cpm"),
    "time": ("t", "timestamp"),
    "day": ("weekday",),
    "minute": (),
    "observed": (),
    "subject": ("person", "participant"),
}
_LAYOUT = "counts, or counts_x, counts_y and counts_z; and time, or day and minute"
_MAX_MINUTES = 3 * 366 * 1440


def read_people(paths: Iterable[str | os.PathLike[str]], note: Callable[[str], None]) -> People:
    """A file is one person, unless it has a column subject."""
    people: People = {}
    for path in paths:
        folder, chosen = locate(path)
        before = len(people)
        for file in [chosen] if chosen else folder.tables():
            for name, counts_cpm in _read(file, note, is_chosen=bool(chosen)):
                if people.setdefault(key := f"{folder.name}/{name}", counts_cpm) is not counts_cpm:
                    raise InputError(f"{key} is there twice: give each person once, in one file")
        if len(people) == before:
            raise InputError(f"{path} holds no table of counts: it needs the columns {_LAYOUT}")
    return people


def _read(
    file: File, note: Callable[[str], None], *, is_chosen: bool
) -> Iterator[tuple[str, Float64]]:
    table = NamedTable(file, _NAMES, ["subject"], note)
    axes = list(_AXES) if "counts_x" in table else ["counts"]
    if axes[0] not in table and not is_chosen:
        return
    is_by_day = "minute" in table and "time" not in table
    table.require(*axes, *(("day", "minute") if is_by_day else ("time",)), layout=_LAYOUT)
    if is_by_day:
        time_s = 86_400 * table.numbers("day") + 60 * table.numbers("minute")
    else:
        time_s = table.seconds("time")
    counts = np.column_stack([table.numbers(axis) for axis in axes])
    shares = np.nan_to_num(table.numbers("observed"), nan=1)
    if (counts < 0).any():
        raise InputError(f"{file.name} has negative counts: leave a missing one empty")
    is_whole = np.isfinite(time_s) & np.isfinite(counts).all(axis=1)
    for subject, rows in rows_by_name(table.texts("subject")).items():
        if len(rows := rows[is_whole[rows]]) > 1:
            name = subject or Path(file.name.removesuffix(".gz")).stem
            yield name, _by_minute(file.name, time_s[rows], counts[rows], shares[rows])


def _by_minute(name: str, time_s: Float64, counts: Float64, shares: Float64) -> Float64:
    step_s = float(np.median(np.diff(np.sort(time_s))))
    minute = (time_s // 60 - time_s.min() // 86_400 * 1440).astype(np.int64)
    if not 0 < step_s <= 60 or minute.max() > _MAX_MINUTES:
        raise InputError(
            f"the rows of {name} are {step_s:g} s apart and span {minute.max() / 1440:.0f} days: "
            "give one for each second, epoch or minute, with the time in seconds or as a date, and "
            "a column subject if there are several people"
        )
    observed_min = np.bincount(minute, shares) * step_s / 60
    sums = np.linalg.norm([np.bincount(minute, axis) for axis in counts.T], axis=0)
    counts_cpm: Float64 = sums / np.where(observed_min >= MIN_SEEN_SHARE, observed_min, np.nan)
    return counts_cpm


def by_dataset(people: People) -> dict[str, People]:
    datasets: dict[str, People] = {}
    for name, counts_cpm in people.items():
        datasets.setdefault(name.partition("/")[0], {})[name] = counts_cpm
    return datasets


def as_minutes(counts_cpm: Float64) -> Float64:
    """The known minutes as the pipeline would have them, with all their counts on one axis."""
    known = np.flatnonzero(np.isfinite(counts_cpm))
    minutes = np.zeros((len(known), WIDTH))
    minutes[:, NUMBER], minutes[:, OBSERVED] = known, 1
    minutes[:, COUNTS : COUNTS + 2] = counts_cpm[known, None]
    return minutes
