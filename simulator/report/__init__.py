"""report.html: one file, with no script and nothing to fetch."""

import datetime as dt
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...edge.epochs import Epochs
from ...edge.grid import Gap
from ...edge.totals import INTENSITIES, Day
from ..summary import Extent
from .timeline import Timeline, draw_timeline

_COLOURS = {
    "still": "#c9cfd8",
    "walking": "#e8a33d",
    "running": "#b8402e",
    "biking": "#a45bb5",
    "other": "#46505c",
}
_SPARE_COLOURS = ("#2a9d8f", "#8a6d3b", "#e377c2", "#7f9a1e", "#17becf", "#5c6bc0", "#d4c21a")


def duration(seconds: float) -> str:
    """Two units at most, the way a person would say it."""
    whole = round(seconds)
    if whole < 60:
        return f"{round(seconds, 2 if seconds < 10 else 0):g} s"
    if whole < 3600:
        return f"{whole // 60} min" + (f" {whole % 60} s" if whole % 60 else "")
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours < 48:
        return f"{hours} h" + (f" {minutes} min" if minutes else "")
    return f"{hours // 24} d" + (f" {hours % 24} h" if hours % 24 else "")


class Report:
    """Collects the days one by one, and keeps only their drawings."""

    def __init__(self, path: Path, zone: dt.tzinfo, classes: Sequence[str]) -> None:
        self._path, self._zone = path, zone
        spare = itertools.cycle(_SPARE_COLOURS)
        self._colours = {name: _COLOURS.get(name) or next(spare) for name in classes}
        self._days: list[tuple[Day, Timeline | None]] = []

    def add_day(self, day: Day, epochs: Epochs, gaps: list[Gap]) -> None:
        timeline = draw_timeline(day, epochs, gaps, self._zone) if len(epochs) else None
        self._days.append((day, timeline))

    def write(self, summary: dict[str, Any], extent: Extent) -> None:
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {
            "duration": duration,
            "whole": "{:,.0f}".format,
            "percent": "{:.1%}".format,
            "clock": lambda ms: (
                f"{dt.datetime.fromtimestamp(ms / 1000, self._zone):%Y-%m-%d %H:%M:%S}"
            ),
        }
        page = environment.get_template("report.html").generate(
            summary=summary,
            days=self._days,
            extent=extent,
            colours=self._colours,
            intensities=INTENSITIES,
        )
        with self._path.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(page)
