"""Open whatever a user points at as a ``Trace``."""

import datetime as dt
import os
from pathlib import Path

from ...edge.errors import InputError
from ...edge.zones import zone_of
from ..trace import Trace
from . import phyphox, plain, sensor_logger
from .files import File, Folder, locate


def open_trace(
    path: str | os.PathLike[str],
    *,
    timezone: str | dt.tzinfo | None = None,
    recording: str | None = None,
) -> Trace:
    """Open a CSV or Parquet file, or a phyphox or Sensor Logger export (folder, zip or file).

    Args:
        timezone: the zone of dates written without an offset.
        recording: the one recording to read from a table that has a ``recording`` column.
    """
    zone = None if timezone is None else zone_of(timezone)
    folder, chosen = locate(path)
    trace = Trace(name=chosen.name if chosen else folder.name, path=Path(path))
    if sensor_logger.recognises(folder, chosen):
        trace.chunks = sensor_logger.read(trace, folder, chosen)
    elif phyphox.recognises(folder, chosen):
        trace.chunks = phyphox.read(trace, folder, chosen, zone)
    else:
        table = chosen or _only_table(folder)
        if Path(path).is_dir():
            trace.path = Path(path) / table.name
        trace.chunks = plain.read(trace, table, zone, recording)
        return trace
    if recording is not None:
        raise InputError(f"{trace.name} is a single recording: leave out --recording")
    return trace


def _only_table(folder: Folder) -> File:
    tables = folder.tables()
    if len(tables) != 1:
        found = ", ".join(table.name for table in tables[:4]) or "no CSV or Parquet file"
        raise InputError(
            f"{folder.name} is not a phyphox or Sensor Logger export, and holds {found}"
            f"{' and more' if len(tables) > 4 else ''}: name the one file with the acceleration"
        )
    return tables[0]
