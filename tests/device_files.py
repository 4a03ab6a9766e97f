"""Small encoders of the research devices' formats, for generated files."""

import datetime as dt
import functools
import operator
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np

START = dt.datetime(2026, 3, 14, 9, 30, tzinfo=dt.UTC)  # as the device's clock reads
START_S = int(START.timestamp())


def ticks(time_s):
    return (time_s + 62_135_596_800) * 10**7


def swinging(seconds, rate_hz, seed=0):
    """Whole readings at 256 to 1 g, with a different swing on each axis."""
    time_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    acc_g = [0.1, -0.2, 1] + np.sin(2 * np.pi * time_s * [0.7, 1.9, 1.3]) * [0.2, 0.5, 0.3]
    return np.rint(256 * acc_g + np.random.default_rng(seed).normal(0, 2, acc_g.shape)).astype(int)


def packed(readings):
    digits = "".join(f"{value & 0xFFF:03x}" for value in readings[:, [1, 0, 2]].ravel().tolist())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, START_S + second, len(payload)) + payload
    return body + bytes([functools.reduce(operator.xor, body) ^ 0xFF])


def records(readings, rate_hz, first=0, wide=True):
    return [
        record(26, n, rows.astype("<i2").tobytes()) if wide else record(0, n, packed(rows))
        for n, rows in enumerate(readings.reshape(-1, rate_hz, 3), first)
    ]


def gt3x_info(rate_hz, end_s=0, scale="Acceleration Scale: 256.0"):
    return (
        f"Serial Number: NEO1\r\nSample Rate: {rate_hz}\r\nStart Date: {ticks(START_S)}\r\n"
        f"Last Sample Time: {ticks(START_S + end_s)}\r\nTimeZone: -05:00:00\r\n{scale}\r\n"
    )


def write_gt3x(path, data, rate_hz, member="log.bin", **info):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("info.txt", gt3x_info(rate_hz, **info))
        archive.writestr(member, data if isinstance(data, bytes) else b"".join(data))
    return path


def cwa(readings, true_hz=98.5, gyro=None, is_packed=False):
    """Set to 100 Hz. The rotation is at 250 degrees a second for full scale."""
    room, layout = (120, 0x30) if is_packed else (80, 0x32) if gyro is None else (40, 0x62)
    blocks = [b"MD\xfc\x03".ljust(1024, b"\0")]
    for number, first in enumerate(range(0, len(readings), room)):
        rows = readings[first : first + room]
        if is_packed:  # with an exponent of 1
            data = (((rows >> 1 & 1023) << [0, 10, 20]).sum(axis=1) | 1 << 30).astype("<u4")
        elif gyro is None:
            data = rows.astype("<i2")
        else:
            data = np.hstack([gyro[first : first + room], 8 * rows]).astype("<i2")
        at = START + dt.timedelta(seconds=(first + 30) / true_hz)
        fraction = at.microsecond * 32_768 // 10**6
        clock = (at.year - 2000) << 26 | at.month << 22 | at.day << 17
        clock |= at.hour << 12 | at.minute << 6 | at.second
        head = struct.pack(
            "<2sHHIIIHHBBBBhH", b"AX", 508, 0x8000 | fraction, 1, number, clock,
            0 if gyro is None else 3 << 13 | 5 << 10, 0, 0, 0, 0x4A, layout,
            30 - fraction * 100 // 32_768, len(rows),
        )  # fmt: skip
        body = (head + data.tobytes()).ljust(510, b"\0")
        blocks.append(body + struct.pack("<H", -int(np.frombuffer(body, "<u2").sum()) & 0xFFFF))
    return b"".join(blocks)


def geneactiv(readings, rate_hz=50):
    """With an offset of two readings on x."""
    lines = ["Device Identity", "Device Unique Serial Code:1", "Time Zone:GMT +05:30"]
    lines += [f"Measurement Frequency:{rate_hz} Hz", f"Number of Pages:{len(readings) // 300}"]
    lines += [f"{axis} gain:25600\r\n{axis} offset:{200 * (axis == 'x')}" for axis in "xyz"]
    for number, rows in enumerate((readings + np.array([2, 0, 0])).reshape(-1, 300, 3)):
        at = START + dt.timedelta(seconds=300 * number / rate_hz)
        lines += ["Recorded Data", f"Page Time:{at:%Y-%m-%d %H:%M:%S}:{at.microsecond // 1000:03}"]
        lines += [f"Measurement Frequency:{rate_hz}"]
        lines += ["".join(f"{x:03X}{y:03X}{z:03X}004" for x, y, z in (rows & 0xFFF).tolist())]
    return "\r\n".join([*lines, ""]).encode()


def actilife(rows, *, rate_hz=None, epoch_s=0, mode=12, date="3/14/2026", form="M/d/yyyy", pad=""):
    header = [
        f"------------ Data File Created By ActiGraph GT3X+ date format {form} "
        + (f"at {rate_hz} Hz " if rate_hz else "")
        + "Filter Normal -----------",
        "Serial Number: NEO1",
        "Start Time 09:30:00",
        f"Start Date {date}",
        f"Epoch Period (hh:mm:ss) 00:{epoch_s // 60:02}:{epoch_s % 60:02}",
        "Download Time 12:00:00",
        f"Download Date {date}",
        "Current Memory Address: 0",
        f"Current Battery Voltage: 4.1     Mode = {mode}",
        "-" * 50,
    ]
    body = [row if isinstance(row, str) else ",".join(map(str, row)) for row in rows]
    return "\r\n".join([*(line + pad for line in header), *body, ""]).encode()


def write_agd(path, rows, epoch_s, epochs=None):
    """``rows`` are Axis1, Axis2, Axis3 and steps; ``epochs`` their numbers."""
    numbers = range(len(rows)) if epochs is None else epochs
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA page_size = 1024")
        database.execute("CREATE TABLE settings (settingName, settingValue)")
        database.execute("CREATE TABLE data (dataTimestamp, axis1, axis2, axis3, steps)")
        database.execute("INSERT INTO settings VALUES ('epochlength', ?)", [str(epoch_s)])
        times = (ticks(START_S + epoch_s * int(number)) for number in numbers)
        database.executemany(
            "INSERT INTO data VALUES (?, ?, ?, ?, ?)",
            [(time, *map(float, row)) for time, row in zip(times, rows, strict=True)],
        )
    return path


def awd(counts, code="4"):
    lines = ["someone", "14-Mar-2026", "09:30", f" {code} ", "00", "V1", "X", *map(str, counts)]
    return "\r\n".join([*lines, ""]).encode()
