"""What happened to the input, over the whole life of a store."""

from typing import NamedTuple

from ..cython_ext import calibration, screen
from .checkpoint import State
from .grid import EVENTS


class Calibration(NamedTuple):
    """The calibrated value on each axis is ``(measured - offset_g) * gain``."""

    offset_g: tuple[float, ...]
    gain: tuple[float, ...]
    directions: int
    """In how many directions the phone has rested. With 0, nothing is corrected."""


class Quality(NamedTuple):
    """docs/pipeline.md says what each counter means."""

    samples: dict[str, int]
    events: dict[str, int]
    calibration: Calibration


def quality_of(state: State) -> Quality:
    return Quality(
        dict(zip(screen.COUNTERS, state["sample_counts"].tolist(), strict=True)),
        dict(zip(EVENTS, state["events"].tolist(), strict=True)),
        Calibration(*calibration.current(state["calibration"])),
    )
