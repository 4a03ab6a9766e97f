"""The CSV files that ``simulate`` writes. docs/outputs.md describes their columns."""

import csv
import datetime as dt
import math
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..edge.epochs import EPOCH_COLUMNS, Epochs
from ..edge.grid import Gap
from ..edge.totals import BIN_DTYPE, Day, five_minute_bins

TABLE_FILES = ("epochs.csv", "bins.csv", "days.csv", "gaps.csv")

_EPOCH_COLUMNS = [*(n for n in EPOCH_COLUMNS if n not in ("start_s", "era")), "era"]
_BIN_COLUMNS = [name for name in BIN_DTYPE.names or () if name != "start_s"]
_DAY_COLUMNS = [name for name in Day._fields if name != "start_s"]


class TableWriter:
    """Writes a day at a time."""

    def __init__(self, folder: Path, zone: dt.tzinfo) -> None:
        self._zone = zone
        self._files = ExitStack()
        self._epochs, self._bins, self._days, self._gaps = (
            csv.writer(
                self._files.enter_context((folder / name).open("w", newline="", encoding="utf-8")),
                lineterminator="\n",
            )
            for name in TABLE_FILES
        )
        self._epochs.writerow(["time", *_EPOCH_COLUMNS])
        self._bins.writerow(["time", *_BIN_COLUMNS])
        self._days.writerow(_DAY_COLUMNS)
        self._gaps.writerow(["start", "end", "length_s", "cause"])

    def write_day(self, day: Day, epochs: Epochs) -> None:
        self._days.writerow([_cell(getattr(day, name)) for name in _DAY_COLUMNS])
        self._epochs.writerows(self._rows(epochs, _EPOCH_COLUMNS))
        self._bins.writerows(self._rows(five_minute_bins(epochs), _BIN_COLUMNS))

    def write_gaps(self, gaps: Iterable[Gap]) -> None:
        for start_ms, end_ms, cause in gaps:
            ends = (self._iso(time_ms / 1000, "milliseconds") for time_ms in (start_ms, end_ms))
            self._gaps.writerow([*ends, (end_ms - start_ms) / 1000, cause])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._files.close()

    def _rows(self, table: np.ndarray, names: Sequence[str]) -> Iterable[Sequence[Any]]:
        times = map(self._iso, table["start_s"].tolist())
        return zip(times, *(map(_cell, table[name].tolist()) for name in names), strict=True)

    def _iso(self, time_s: float, precision: str = "seconds") -> str:
        return dt.datetime.fromtimestamp(time_s, self._zone).isoformat(timespec=precision)


def _cell(value: Any) -> Any:
    """What was not measured stays empty."""
    if isinstance(value, float):
        return None if math.isnan(value) else f"{value:.6f}".rstrip("0").rstrip(".")
    return int(value) if isinstance(value, bool) else value
