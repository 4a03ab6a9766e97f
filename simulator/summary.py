"""summary.json: totals, and all that bears on how far they can be trusted."""

import dataclasses
import datetime as dt
import platform
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..cython_ext import frames, screen
from ..edge import Bundle, InputError, Pipeline, Profile
from ..edge.batch import BATCH_FORMAT_VERSION
from ..edge.energy.direct import MODEL_NAME as DIRECT_MODEL
from ..edge.epochs import EPOCH_S, Epochs
from ..edge.grid import Gap
from ..edge.plausibility import check_rate, check_source
from ..edge.quality import Quality
from ..edge.schema import STORE_FORMAT_VERSION
from ..edge.totals import INTENSITIES, Day
from ..edge.version import VERSION
from .phone import VirtualPhone
from .trace import NS_PER_S, Samples, Trace

SUMMARY_FORMAT_VERSION = 1

_JUDGED_ROWS = 2000
_MAX_DISORDER = 0.2
_WARNING_SHARE = 0.01
_SAMPLE_WARNINGS = {
    "late": "came out of order or a second time, and were dropped",
    "repeated": "repeat the timestamp before them, and were dropped",
    "invalid": "are NaN, infinite or all zeros, and were dropped",
    "isolated": "have no neighbour within 0.15 s, and were dropped",
    "sparse": "came more slowly than 15 Hz, so counts and steps there may be low",
    "clipped": "are at the limit of the sensor's range, so intensity there is too low",
}


class InputMeter:
    """Measures the trace itself, before the virtual phone changes it."""

    def __init__(self) -> None:
        self.samples = self._steps = self._steps_ns = self._falls = 0
        self.doubts: list[str] = []
        self._first_ns = self._last_ns = np.empty(0, np.int64)

    @property
    def rate_hz(self) -> float:
        """Samples over time, outside gaps. A median step would take 80 Hz in whole ms for 83."""
        return self._steps * NS_PER_S / max(self._steps_ns, 1)

    def watch(self, chunks: Iterable[Samples], name: str) -> Iterator[Samples]:
        for chunk in chunks:
            steps_ns = np.diff(chunk.time_ns, prepend=self._last_ns)
            within = steps_ns[np.abs(steps_ns) <= screen.MAX_STEP_NS]
            self.samples += chunk.size
            self._steps += int(np.count_nonzero(within))
            self._steps_ns += int(within.sum())
            self._falls += int(np.count_nonzero(steps_ns < 0))
            self._last_ns = chunk.time_ns[-1:]
            if self._falls > max(_MAX_DISORDER * self.samples, 10):
                raise InputError(f"the times in {name} are not in order: sort its rows by time")
            if not len(self._first_ns):
                # The pipeline checks too, but a small FIFO gives it too little to judge by.
                check_source(chunk.time_ns, chunk.acc_mps2)
                self._first_ns = chunk.time_ns
            elif chunk.size >= _JUDGED_ROWS and not self.doubts:
                self._judge(chunk.take(slice(-_JUDGED_ROWS, None)))
            yield chunk

    def _judge(self, rows: Samples) -> None:
        """A source can change midway. That is only a warning: a tumbling phone looks so too."""
        try:
            check_source(rows.time_ns, rows.acc_mps2)
        except InputError as error:
            self.doubts.append(f"In a later part of the trace, {error}.")

    def explain_no_epochs(self, name: str, quality: Quality) -> InputError:
        if not self.samples:
            return InputError(f"{name} has a header but no samples: record or export it again")
        check_rate(self._first_ns)
        if quality.samples["invalid"] > self.samples / 2:
            return InputError(f"the values in {name} are empty, NaN or zero: export it again")
        if quality.samples["repeated"] > self.samples / 2:
            return InputError(f"the time in {name} does not advance: export it with more digits")
        return InputError(
            f"{name} gave no two samples within 0.15 s of each other: give a longer recording, "
            "or a virtual phone that loses less"
        )


class Extent:
    """The first and the last observed moment, and what happened between them."""

    def __init__(self) -> None:
        self.first_s: int | None = None
        self.end_s = self.epochs = self.gaps = 0
        self.missing_s = self.heart_rate_s = 0.0
        self.longest_gaps: list[Gap] = []
        self.scored_epochs = self.unusual_epochs = self.gait_version = 0
        self.gait_events_s: list[int] = []

    def add(self, epochs: Epochs, gaps: list[Gap]) -> None:
        if len(epochs):
            self.first_s = int(epochs["start_s"][0]) if self.first_s is None else self.first_s
            self.end_s = int(epochs["start_s"][-1]) + EPOCH_S
        self.epochs += len(epochs)
        self.heart_rate_s += EPOCH_S * int(np.isfinite(epochs["heart_rate_bpm"]).sum())
        self.scored_epochs += int(np.isfinite(epochs["gait_score"]).sum())
        self.unusual_epochs += int(epochs["gait_unusual"].sum())
        self.gait_version = int(epochs["gait_version"].max(initial=self.gait_version))
        self.gait_events_s += epochs["start_s"][epochs["gait_event"] > 0].tolist()
        self.gaps += len(gaps)
        self.missing_s += sum(gap.end_ms - gap.start_ms for gap in gaps) / 1000
        by_length = sorted([*self.longest_gaps, *gaps], key=lambda gap: gap.start_ms - gap.end_ms)
        self.longest_gaps = by_length[:10]


def summarise(
    *,
    trace: Trace,
    meter: InputMeter,
    phone: VirtualPhone,
    pipeline: Pipeline,
    days: list[Day],
    extent: Extent,
    zone: dt.tzinfo,
    classes: list[str],
) -> dict[str, Any]:
    def total(column: str) -> Any:
        return round(sum(getattr(day, column) or 0 for day in days), 3)

    quality, bundle = pipeline.quality(), pipeline.bundle
    profile = pipeline.profile
    lost = phone.overwritten + phone.lost_in_reboots
    return {
        "format_version": SUMMARY_FORMAT_VERSION,
        "generated": trace.generated,
        "start": dt.datetime.fromtimestamp(extent.first_s or 0, zone).isoformat(),
        "end": dt.datetime.fromtimestamp(extent.end_s, zone).isoformat(),
        "timezone": str(zone),
        "epochs": extent.epochs,
        "observed_s": total("observed_s"),
        "missing_s": round(extent.missing_s, 3),
        "steps": total("steps"),
        "wear_min": total("wear_min"),
        "minutes_by_intensity": {name: total(f"{name}_min") for name in INTENSITIES},
        "minutes_by_activity": {
            name: round(sum((day.activity_min or {}).get(name, 0) for day in days), 3)
            for name in classes
        },
        **{name: total(name) if profile else None for name in ("kcal", "kcal_lower", "kcal_upper")},
        "energy": profile
        and {
            "source": _energy_source(profile, bundle),
            "minutes": total("energy_min"),
            "unworn_min": total("unworn_min"),
            "heart_rate_min": round(extent.heart_rate_s / 60, 3),
            "person": dataclasses.asdict(profile.person),
            "resting_kcal_day": round(1440 * profile.person.body.resting_kcal_min, 1),
        },
        "imputed": {"minutes": total("imputed_min")}
        | {name: total(f"imputed_{name}") for name in ("steps", "counts_vm")},
        "gait": {
            "scored_epochs": extent.scored_epochs,
            "unusual_epochs": extent.unusual_epochs,
            "events": len(extent.gait_events_s),
        }
        if extent.gait_version
        else None,
        "rate_hz": round(trace.recorded_rate_hz or meter.rate_hz, 3),
        "input": {"name": trace.name, "format": trace.format, "samples": meter.samples},
        "assumptions": trace.assumptions,
        "warnings": [*meter.doubts, *_warnings(quality, phone.sensed - lost)],
        "quality": {
            "samples": quality.samples,
            "events": quality.events,
            "calibration": quality.calibration._asdict(),
        },
        "phone": {
            "settings": dataclasses.asdict(phone.settings),
            "samples_sensed": phone.sensed,
            "samples_lost": lost,
            "samples_overwritten": phone.overwritten,
            "samples_lost_in_reboots": phone.lost_in_reboots,
            "lost_share": round(lost / phone.sensed, 6),
            "wakeups_per_day": round(phone.wakeups_per_day, 1),
        },
        "versions": {
            "kinetrace": VERSION,
            "store_format": STORE_FORMAT_VERSION,
            "batch_format": BATCH_FORMAT_VERSION,
            "bundle": bundle.version if bundle else None,
            "profile": profile.version if profile and profile.version else None,
            "gait": extent.gait_version or None,
            "runtime": pipeline.runtime.format if bundle and pipeline.runtime else None,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "instruction_set": frames.instruction_set(),
        },
    }


def _energy_source(profile: Profile, bundle: Bundle | None) -> str:
    if profile.subject:
        return f"the profile of {profile.subject}"
    has_direct = bundle is not None and DIRECT_MODEL in bundle.manifest["models"]
    return "the bundle's energy model" if has_direct else "the default equations"


def _warnings(quality: Quality, delivered: int) -> list[str]:
    warnings = [
        f"{quality.samples[name] / delivered:.0%} of the samples {what}."
        for name, what in _SAMPLE_WARNINGS.items()
        if quality.samples[name] > _WARNING_SHARE * delivered
    ]
    if changes := quality.events["clock_changes"]:
        warnings.append(
            f"Time goes back {changes} time{'s' * (changes > 1)}, taken for a clock change: "
            "both passes are kept, in different eras."
        )
    return warnings
