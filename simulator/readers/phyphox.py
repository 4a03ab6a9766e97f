"""phyphox exports. The app gives Android's sign and m/s² on iPhones too."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from ...cython_ext.arrays import Int64
from ...edge.errors import InputError
from ...edge.zones import zone_of
from ..trace import Samples, Trace
from .columns import find_gyro_columns, find_motion_columns, has_axes
from .delimited import DelimitedTable
from .files import File, Folder
from .series import Companion, read_series

_MAIN_FILES = ("Accelerometer.csv", "Raw Data.csv", "Linear Acceleration.csv")
_TIME_FILE = "meta/time.csv"


def recognises(folder: Folder, chosen: File | None) -> bool:
    """Without its meta folder or a gyroscope, an export is just a plain table."""
    file = _main_file(folder, chosen)
    if file is None or not (folder.get(_TIME_FILE) or folder.get("Gyroscope.csv")):
        return False
    return DelimitedTable(file, has_axes, lambda _: None).columns[:1] == ["Time (s)"]


def read(
    trace: Trace, folder: Folder, chosen: File | None, zone: dt.tzinfo | None
) -> Iterator[Samples]:
    trace.format = "phyphox"
    file = _main_file(folder, chosen)
    assert file is not None
    table = DelimitedTable(file, has_axes, trace.assume)
    columns = find_motion_columns(table.columns, file.name)
    starts_ns, shifts_ns = _starts(trace, folder, zone)
    gyro = None
    if gyro_file := folder.get("Gyroscope.csv"):
        gyro_table = DelimitedTable(gyro_file, has_axes, trace.assume)
        time, axes = find_gyro_columns(gyro_table.columns, gyro_file.name)
        gyro = Companion(read_series(trace, gyro_table, time, axes))
    for block in read_series(trace, table, columns.time, columns.acc):
        trace.share_read = table.share_read
        latest_start = (np.searchsorted(starts_ns, block.time_ns, "right") - 1).clip(0)
        wall_ns = block.time_ns + shifts_ns[latest_start]
        yield Samples(wall_ns, block.values, gyro.at(block.time_ns) if gyro else None)


def _main_file(folder: Folder, chosen: File | None) -> File | None:
    if chosen is not None:
        return chosen if chosen.name in _MAIN_FILES else None
    return next(filter(None, map(folder.get, _MAIN_FILES)), None)


def _starts(trace: Trace, folder: Folder, zone: dt.tzinfo | None) -> tuple[Int64, Int64]:
    """Experiment time stands still in a pause, so each start has its own shift to wall time."""
    starts = []
    if file := folder.get(_TIME_FILE):
        table = DelimitedTable(file, lambda cells: "event" in cells, trace.assume)
        try:
            for event in table.first_records():
                if event["event"] == "START":
                    seconds = [table.number(event[f"{c} time"]) for c in ("experiment", "system")]
                    starts.append([round(s * 1e6) * 1000 for s in seconds])
                    offset = event.get("system time text", "").partition("UTC")[2]
                    trace.zone = trace.zone or (zone_of(offset) if offset else None)
        except (KeyError, ValueError, OverflowError):
            raise InputError(f"cannot read {_TIME_FILE}: export again, or remove it") from None
    start_ns, wall_ns = np.array(starts or [[0, trace.undated_start_ns(zone)]], np.int64).T
    return start_ns, wall_ns - start_ns
