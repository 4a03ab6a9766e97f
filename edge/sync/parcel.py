"""A parcel: rows of a store's tables, or one raw batch (docs/formats.md)."""

import json
import zlib
from typing import Any, NamedTuple

from ..errors import InputError
from ..store import Store

PARCEL_FORMAT_VERSION = 1
MAX_PARCEL_BYTES = 64 << 20  # sealed, and unpacked too
MAX_ROWS = 17_280  # of a table: a day of epochs


class Cursor(NamedTuple):
    """How far each table has been sent."""

    era: int = 0
    epoch_s: int = -1
    fill_s: int = -1
    location_ms: int = -1


class Parcel(NamedTuple):
    number: int  # rises with each that a device makes
    tables: dict[str, dict[str, list[Any]]]  # by table, then by column
    batch: bytes = b""

    def pack(self) -> bytes:
        head = {
            "format_version": PARCEL_FORMAT_VERSION,
            "number": self.number,
            "tables": self.tables,
        }
        return zlib.compress(
            json.dumps(head, separators=(",", ":")).encode() + b"\0" + self.batch, 3
        )

    @classmethod
    def unpack(cls, packed: bytes) -> "Parcel":
        try:
            unpacker = zlib.decompressobj()
            text, _, batch = unpacker.decompress(packed, MAX_PARCEL_BYTES).partition(b"\0")
            if not unpacker.eof:
                raise ValueError
            head = json.loads(text)
            if head["format_version"] == PARCEL_FORMAT_VERSION:
                return cls(int(head["number"]), dict(head["tables"]), batch)
        except (zlib.error, ValueError, KeyError, TypeError, RecursionError, OverflowError):
            raise InputError("what it holds is damaged, or too large") from None
        raise InputError("it is from a newer release: update Kinetrace")


def next_tables(
    store: Store, cursor: Cursor, *, places: bool
) -> tuple[dict[str, dict[str, list[Any]]], Cursor]:
    """Return the rows after the cursor, if there are any, and the cursor after them."""
    limit = f"LIMIT {MAX_ROWS}"
    same_era = f"epochs WHERE start_s > ? AND era = ? ORDER BY start_s {limit}"
    tables = {"epochs": store._columns(same_era, cursor.epoch_s, cursor.era)}
    if not tables["epochs"] and (era := store._next_era(cursor.era)) is not None:
        # The era before may have grown since it was asked for; now that it is over, ask again.
        tables["epochs"] = store._columns(same_era, cursor.epoch_s, cursor.era) or store._columns(
            same_era, -1, era
        )
    if epochs := tables["epochs"]:
        cursor = cursor._replace(era=epochs["era"][0], epoch_s=epochs["start_s"][-1])
        span_ms = 1000 * epochs["start_s"][0], 1000 * cursor.epoch_s + 5000
        tables["gaps"] = store._columns("gaps WHERE end_ms >= ? AND start_ms < ?", *span_ms)
    tables["fills"] = store._columns(
        f"fills WHERE start_s > ? ORDER BY start_s {limit}", cursor.fill_s
    )
    if tables["fills"]:
        cursor = cursor._replace(fill_s=tables["fills"]["start_s"][-1])
    later = f"locations WHERE time_ms > ? ORDER BY time_ms {limit}"
    if places and (fixes := store._columns(later, cursor.location_ms)):
        tables["locations"], cursor = fixes, cursor._replace(location_ms=fixes["time_ms"][-1])
    return {name: columns for name, columns in tables.items() if columns}, cursor
