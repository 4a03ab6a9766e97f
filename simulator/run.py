"""Play a trace through the virtual phone and the pipeline, and write the results."""

import datetime as dt
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..edge import InputError, Pipeline
from ..edge.grid import Gap
from ..edge.totals import days_with_epochs
from ..edge.zones import zone_of
from .phone import PhoneSettings, VirtualPhone
from .report import Report
from .summary import Extent, InputMeter, summarise
from .tables import TABLE_FILES, TableWriter
from .trace import Trace

_STORE_FILE = "store.sqlite"
_OUTPUT_FILES = (_STORE_FILE, *TABLE_FILES, "report.html", "summary.json")


def simulate(
    trace: Trace,
    out: str | os.PathLike[str],
    *,
    timezone: str | dt.tzinfo | None = None,
    phone: PhoneSettings | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Write the files of docs/outputs.md into ``out``, and return the summary.

    They replace those of an earlier run, but only once all has gone well.

    Args:
        timezone: the zone of the days. By default the recording's own, or else UTC.
        progress: is called with the share of the trace that has been played.
    """
    zone = None if timezone is None else zone_of(timezone)
    folder = Path(out)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as name:
            draft = Path(name)
            summary = _run(trace, draft, zone, VirtualPhone(phone or PhoneSettings()), progress)
            for suffix in ("-wal", "-shm"):  # an old journal must not be replayed on the new store
                (folder / (_STORE_FILE + suffix)).unlink(missing_ok=True)
            for file in _OUTPUT_FILES:
                (draft / file).replace(folder / file)
            return summary
    except OSError as error:
        raise InputError(
            f"cannot write to {error.filename2 or folder} ({error.strerror}): choose another "
            "folder with --out"
        ) from error
    finally:
        for path in created:
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()


def _run(
    trace: Trace,
    folder: Path,
    zone: dt.tzinfo | None,
    phone: VirtualPhone,
    progress: Callable[[float], None] | None,
) -> dict[str, Any]:
    meter = InputMeter()
    with Pipeline(folder / _STORE_FILE) as pipeline:
        for packed in phone.play(meter.watch(trace.chunks, trace.name)):
            pipeline.push(packed)
            if progress:
                progress(trace.share_read)
        pipeline.finish()
        quality = pipeline.quality()
        if pipeline.store.next_epoch_s() is None:
            raise meter.explain_no_epochs(trace.name, quality)
        if zone is None and trace.zone is None and trace.is_dated:
            trace.assume("The recording names no time zone, so the days are in UTC (--timezone).")
        zone = zone or trace.zone or dt.UTC

        days, extent, report = [], Extent(), Report(folder / "report.html", zone)
        written: set[Gap] = set()  # a gap over midnight belongs to the day in which it is first met
        with TableWriter(folder, zone) as tables:
            for day, epochs in days_with_epochs(pipeline.store, zone):
                end_s = day.start_s + day.length_s
                gaps = pipeline.store.gaps(day.start_s, end_s)
                beginning = [gap for gap in gaps if gap not in written]
                written = set(gaps)
                days.append(day)
                extent.add(epochs, beginning)
                tables.write_day(day, epochs)
                tables.write_gaps(beginning)
                report.add_day(day, epochs, gaps)
    summary = summarise(
        trace=trace, meter=meter, phone=phone, quality=quality, days=days, extent=extent, zone=zone
    )
    report.write(summary, extent.longest_gaps)
    text = json.dumps(summary, indent=2, ensure_ascii=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8", errors="replace")
    return summary
