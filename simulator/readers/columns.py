"""Which columns of a table hold time, acceleration and rotation."""

import re
from typing import NamedTuple

from ...edge.errors import InputError

_TIME_NAMES = (
    "time", "t", "timestamp", "times", "timems", "timeus", "timens", "timestampms", "timestampns",
    "datetime", "seconds", "secondselapsed",
)  # fmt: skip
_ACC_PREFIXES = ("", "a", "acc", "accel", "acceleration", "accelerometer")
_GYRO_PREFIXES = ("g", "gyr", "gyro", "gyroscope")
_NO_GRAVITY_PREFIXES = ("linearacceleration", "useracceleration", "linacc")
_UNIT = re.compile(r"[(\[](.*?)[)\]]")


class Columns(NamedTuple):
    """Positions in the header."""

    time: int
    acc: list[int]
    gyro: list[int]  # empty where there is none


def plain_name(column: str) -> str:
    """``"Acceleration x (m/s^2)"`` becomes ``"accelerationx"``."""
    return re.sub(r"[^a-z0-9]", "", _UNIT.sub("", column).lower())


def stated_unit(column: str) -> str:
    """The unit in brackets, in lower case, or ""."""
    unit = _UNIT.search(column)
    return unit.group(1).strip().lower() if unit else ""


def find_column(header: list[str], *names: str) -> int | None:
    plain = [plain_name(column) for column in header]
    return next((plain.index(name) for name in names if name in plain), None)


def find_axes(header: list[str], prefixes: tuple[str, ...]) -> list[int]:
    for prefix in prefixes:
        axes = [find_column(header, prefix + axis, axis + prefix) for axis in "xyz"]
        if None not in axes:
            return [axis for axis in axes if axis is not None]
    return []


def has_axes(header: list[str]) -> bool:
    return bool(find_axes(header, _ACC_PREFIXES + _GYRO_PREFIXES + _NO_GRAVITY_PREFIXES))


def find_motion_columns(header: list[str], file_name: str) -> Columns:
    found = ", ".join(column[:30] for column in header[:8]) + (", …" if len(header) > 8 else "")
    acc = find_axes(header, _ACC_PREFIXES)
    if not acc and find_axes(header, _NO_GRAVITY_PREFIXES):
        raise InputError(
            f"{file_name} holds acceleration with gravity removed: record the plain "
            'accelerometer (in phyphox, "Acceleration with g")'
        )
    if not acc or stated_unit(header[acc[0]]) in ("rad/s", "µt", "ut"):
        raise InputError(
            f"{file_name} has no acceleration columns (it has {found}): name them x, y and z, "
            "beside time"
        )
    time = find_column(header, *_TIME_NAMES)
    if time is None:
        raise InputError(f"{file_name} has no time column (it has {found}): name it time")
    plain = [plain_name(column) for column in header]
    for column in (time, *acc):
        if plain.count(plain[column]) > 1:
            raise InputError(
                f"{file_name} has several columns called {header[column]!r}: rename all but one"
            )
    return Columns(time, acc, find_axes(header, _GYRO_PREFIXES))


def find_gyro_columns(header: list[str], file_name: str) -> tuple[int, list[int]]:
    """For a file that holds the gyroscope alone."""
    time, axes = find_column(header, *_TIME_NAMES), find_axes(header, ("", *_GYRO_PREFIXES))
    if time is None or not axes:
        raise InputError(f"{file_name} has no time, x, y and z columns: export it again")
    return time, axes
