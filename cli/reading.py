"""The flags that state what a table does not settle itself (docs/reading.md)."""

import argparse
from typing import Any

_NAMES = (
    "timezone", "columns", "acc_unit", "time_unit", "date_order", "sign", "rate_hz", "allow_slow",
    "recording", "idle_sleep",
)  # fmt: skip


def add_table_flags(parser: argparse.ArgumentParser, *, example: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading", "Needed only where the file leaves a doubt.")
    add = group.add_argument
    add("--timezone", metavar="ZONE", help="of dates without an offset, and of the days")
    add("--columns", metavar="ROLE=NAME,…", type=_roles, help=f"by name or number: {example}")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates like 03/04/2026")
    add(
        "--time-unit",
        choices=["s", "ms", "us", "ns", "min", "days"],
        help="of a time in numbers; days are a spreadsheet's",
    )
    return group


def add_trace_flags(parser: argparse.ArgumentParser) -> None:
    add = add_table_flags(parser, example="time=stamp,x=2,y=3,z=4").add_argument
    add("--acc-unit", metavar="UNIT", help="g, mg, m/s2, or the raw reading for 1 g, such as 4096")
    add("--sign", choices=["android", "apple"], help="Apple's is reversed; no result depends on it")
    add("--rate-hz", metavar="HZ", type=float, help="for rows with no time, or too coarse a one")
    add("--allow-slow", action="store_true", help="take 8 to 15 Hz, for rough results")
    add("--recording", metavar="NAME", help="the one to read, in a table that holds several")
    add("--idle-sleep", choices=["hold", "gap"], help="of an ActiGraph; default: hold")


def stated_by(options: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as the readers' keyword arguments."""
    values = {name: getattr(options, name, None) for name in _NAMES}
    return {name: value for name, value in values.items() if value is not None}


def _roles(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(role.strip() and name.strip() for role, _, name in pairs):
        raise argparse.ArgumentTypeError(f"write ROLE=NAME with commas between, not {text!r}")
    return {role.strip().lower(): name.strip() for role, _, name in pairs}
