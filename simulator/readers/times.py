"""A time column, of numbers or of dates, as nanoseconds."""

import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...cython_ext.arrays import Int64
from ...edge.errors import InputError
from ..trace import NS_PER_S, Trace
from .columns import stated_unit

_NS_PER_UNIT = {"seconds": NS_PER_S, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
_STATED_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_DATED_S = (6e8, 4.2e9)  # 1989 to 2103: a time since boot or since the start is far smaller
_QUARTER_HOUR_NS = 900 * NS_PER_S
_ENDS_IN_OFFSET = re.compile(r":\d\d(?:[.,]\d+)?\s*(Z|[+-]\d\d(?::?\d\d)?)$")


class TimeColumn:
    """Settles the unit on the first block, and holds to it."""

    def __init__(self, trace: Trace, file_name: str, header: str, zone: dt.tzinfo | None) -> None:
        self._trace, self._file_name, self._header, self._zone = trace, file_name, header, zone
        self._ns_per_unit = 0
        self._last_utc_ns = 0
        self._offsets: set[str] = set()
        self.is_dated = True
        """False where times count from the start of the recording or from boot."""

    def to_ns(self, column: pa.ChunkedArray) -> Int64:
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            column = self._parse_dates(column)
        if pa.types.is_timestamp(column.type):
            time_ns: Int64 = (
                column.cast(pa.timestamp("ns", column.type.tz)).cast("int64").to_numpy()
            )
            return time_ns if column.type.tz else self._from_local(time_ns)
        if pa.types.is_duration(column.type):
            column, self._ns_per_unit, self.is_dated = column.cast(pa.duration("ns")), 1, False
            column = column.cast("int64")
        if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
            raise self._error(f"holds {column.type} values: give seconds, or ISO 8601 dates")
        values = column.to_numpy()
        if not self._ns_per_unit:
            self._settle_unit(values.astype(np.float64))
        if not (np.abs(values.astype(np.float64)) < _DATED_S[1] * 1e9 / self._ns_per_unit).all():
            raise self._error(f"has the value {np.abs(values).max()}, far too large: mend that row")
        if values.dtype.kind != "f" or self._ns_per_unit == 1:
            return np.asarray(values.astype(np.int64) * self._ns_per_unit)
        # A double holds today's seconds to 0.2 µs. Rounding to 1 µs keeps even times even.
        microseconds = np.rint(values.astype(np.float64) * (self._ns_per_unit / 1000))
        return np.asarray(microseconds.astype(np.int64) * 1000)

    def _settle_unit(self, values: np.ndarray) -> None:
        steps = np.diff(values)
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        level = float(np.median(values))
        suffix = re.search(r"[_ ](s|ms|us|ns)$", self._header.lower())
        stated = suffix.group(1) if suffix else stated_unit(self._header).replace("µ", "u")
        dated = [
            u for u, ns in _NS_PER_UNIT.items() if _DATED_S[0] < level * ns / 1e9 < _DATED_S[1]
        ]
        # Between 15 and 1000 samples a second: only one unit can give that.
        paced = [u for u, ns in _NS_PER_UNIT.items() if 0.9e6 < step * ns < 0.11e9]
        if paced == ["milliseconds"] and step < 2:  # one a second is likelier than 1000
            paced = []
        unit = _STATED_UNITS.get(stated) or (paced or dated or ["seconds"])[0]
        self._ns_per_unit, self.is_dated = _NS_PER_UNIT[unit], unit in dated
        if stated not in _STATED_UNITS:
            since = " since 1970" if self.is_dated else ""
            self._trace.assume(f"The column {self._header!r} is read as {unit}{since}.")

    def _parse_dates(self, column: pa.ChunkedArray) -> pa.ChunkedArray:
        column = pc.utf8_trim_whitespace(column)
        first = column[0].as_py()
        offset = _ENDS_IN_OFFSET.search(first)
        try:
            dates = column.cast(pa.timestamp("ns", "UTC" if offset else None))
        except pa.ArrowException as error:
            value = re.search(r"'(.*?)'", str(error))
            raise self._error(
                f"has the value {(value.group(1) if value else first)[:40]!r}: give seconds, or "
                "dates like 2026-03-05T08:18:52.020+01:00"
            ) from None
        if offset and self._trace.zone is None:
            self._trace.zone = dt.datetime.fromisoformat("2000-01-01T00:00" + offset[1]).tzinfo
        last = _ENDS_IN_OFFSET.search(column[-1].as_py())
        self._offsets |= {found[1] for found in (offset, last) if found}
        if len(self._offsets) > 1 and self._zone is None:
            self._trace.assume(
                f"The dates' offset changes, but the days keep the first, {self._trace.zone}; "
                "--timezone with the zone's name lets them follow it."
            )
        return dates

    def _from_local(self, local_ns: Int64) -> Int64:
        if self._zone is None:
            self._trace.assume("The dates name no time zone, so they are read as UTC (--timezone).")
            return local_ns
        # Offsets change only on quarter hours, so one look-up serves each run of rows in one.
        quarter = local_ns // _QUARTER_HOUR_NS
        starts = np.flatnonzero(np.diff(quarter, prepend=-1))
        utc_ns = np.empty_like(local_ns)
        for first, stop in zip(starts, [*starts[1:], len(local_ns)], strict=True):
            clock = dt.datetime.fromtimestamp(int(quarter[first]) * 900, dt.UTC)
            early_ns, late_ns = (
                int(clock.replace(tzinfo=self._zone, fold=fold).timestamp() - clock.timestamp())
                * NS_PER_S
                for fold in (0, 1)
            )
            # In the hour that autumn repeats, rows are in its second pass once time has gone back.
            second_pass = local_ns[first] + early_ns < self._last_utc_ns - 60 * NS_PER_S
            shift_ns = late_ns if second_pass and late_ns > early_ns else early_ns
            utc_ns[first:stop] = local_ns[first:stop] + shift_ns
            self._last_utc_ns = int(utc_ns[stop - 1])
        return utc_ns

    def _error(self, problem: str) -> InputError:
        return InputError(f"the column {self._header!r} of {self._file_name} {problem}")
