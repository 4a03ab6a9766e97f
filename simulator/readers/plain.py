"""One CSV or Parquet table with time, x, y and z."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from ...edge.epochs import STANDARD_GRAVITY_MPS2
from ...edge.errors import InputError
from ...edge.plausibility import is_in_g
from ..trace import NS_PER_S, Samples, Trace
from .columns import find_column, find_motion_columns, has_axes, stated_unit
from .delimited import DelimitedTable
from .files import File
from .parquet import ParquetTable, is_parquet
from .series import Block, Table, read_series

_MPS2_PER_UNIT = {"g": STANDARD_GRAVITY_MPS2, "mg": STANDARD_GRAVITY_MPS2 / 1000}
_DEGREE_UNITS = ("deg/s", "°/s", "dps")
_MINUTE_NS = 60 * NS_PER_S


def open_table(file: File, trace: Trace) -> Table:
    return ParquetTable(file) if is_parquet(file) else DelimitedTable(file, has_axes, trace.assume)


def read(
    trace: Trace, file: File, zone: dt.tzinfo | None, recording: str | None
) -> Iterator[Samples]:
    table = open_table(file, trace)
    trace.format = "Parquet" if isinstance(table, ParquetTable) else "CSV"
    columns = find_motion_columns(table.columns, file.name)
    labels = _recording_columns(table, recording)
    blocks = read_series(
        trace, table, columns.time, columns.acc + columns.gyro, labels=labels, zone=zone
    )
    if labels:
        blocks = _one_after_another(trace, blocks, recording)
    acc_scale, start_ns = 0.0, 0
    in_degrees = columns.gyro and stated_unit(table.columns[columns.gyro[0]]) in _DEGREE_UNITS
    for block in blocks:
        acc, gyro = block.values[:, :3], block.values[:, 3:] if columns.gyro else None
        if not acc_scale:
            acc_scale = acceleration_scale(trace, table.columns[columns.acc[0]], block)
            start_ns = 0 if block.is_dated else trace.undated_start_ns(zone)
        if gyro is not None and in_degrees:
            gyro = np.radians(gyro)
        trace.share_read = table.share_read
        yield Samples(block.time_ns + start_ns, acc * np.float32(acc_scale), gyro)


def acceleration_scale(trace: Trace, header: str, first: Block) -> float:
    unit = stated_unit(header)
    if unit:
        return _MPS2_PER_UNIT.get(unit, 1.0)
    in_g = is_in_g(first.time_ns, first.values[:, :3])
    trace.assume(f"Acceleration is read as {'g, since gravity measures 1' if in_g else 'm/s²'}.")
    return STANDARD_GRAVITY_MPS2 if in_g else 1.0


def _recording_columns(table: Table, recording: str | None) -> list[int]:
    found = [find_column(table.columns, name) for name in ("recording", "position")]
    if found[0] is None and recording is not None:
        raise InputError(f"{table.name} has no column called recording: leave out --recording")
    return [] if found[0] is None else [column for column in found if column is not None]


def _one_after_another(
    trace: Trace, blocks: Iterator[Block], wanted: str | None
) -> Iterator[Block]:
    """Recordings that each count from zero are laid out in turn, a minute or more apart."""
    current, shift_ns, end_ns = None, 0, None
    names: dict[str, None] = {}
    for block in blocks:
        texts = [pc.fill_null(column, "") for column in block.labels.columns]
        codes = np.stack([t.combine_chunks().dictionary_encode().indices.to_numpy() for t in texts])
        starts = np.flatnonzero(np.diff(codes, prepend=-1).any(axis=0))
        for first, stop in zip(starts, [*starts[1:], codes.shape[1]], strict=True):
            key = [text[first].as_py() for text in texts]
            names[key[0]] = None
            if wanted is not None and wanted not in (key[0], "/".join(key)):
                continue
            time_ns = block.time_ns[first:stop]
            if key != current and end_ns is not None and time_ns[0] + shift_ns < end_ns:
                shift_ns = (end_ns // _MINUTE_NS + 2 - time_ns[0] // _MINUTE_NS) * _MINUTE_NS
                trace.assume(
                    "The table holds several recordings. They are played one after another, with "
                    "a gap between them; --recording NAME or NAME/POSITION picks one."
                )
            current, end_ns = key, int(time_ns[-1] + shift_ns)
            yield block._replace(time_ns=time_ns + shift_ns, values=block.values[first:stop])
    if current is None and names:
        raise InputError(
            f"{trace.name} has no recording {wanted!r}: choose from {', '.join(list(names)[:20])}"
        )
