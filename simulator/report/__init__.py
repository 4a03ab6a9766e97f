"""report.html: one file, with no script and nothing to fetch."""

import datetime as dt
from pathlib import Path
from typing import Any

import jinja2

from ...edge.epochs import Epochs
from ...edge.grid import Gap
from ...edge.totals import INTENSITIES, Day
from .timeline import Timeline, draw_timeline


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

    def __init__(self, path: Path, zone: dt.tzinfo) -> None:
        self._path, self._zone = path, zone
        self._days: list[tuple[Day, Timeline | None]] = []

    def add_day(self, day: Day, epochs: Epochs, gaps: list[Gap]) -> None:
        timeline = draw_timeline(day, epochs, gaps, self._zone) if len(epochs) else None
        self._days.append((day, timeline))

    def write(self, summary: dict[str, Any], longest_gaps: list[Gap]) -> None:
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
            summary=summary, days=self._days, longest_gaps=longest_gaps, intensities=INTENSITIES
        )
        with self._path.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(page)
