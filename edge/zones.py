"""Time zones. The host's own zone is never consulted."""

import datetime as dt
import re
import zoneinfo

from .errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?")


def zone_of(timezone: str | dt.tzinfo) -> dt.tzinfo:
    """Accept an IANA name, a fixed offset such as ``+02:00``, or a ``tzinfo``."""
    if isinstance(timezone, dt.tzinfo):
        return timezone
    if timezone.upper() in ("UTC", "Z"):
        return dt.UTC
    if offset := _OFFSET.fullmatch(timezone):
        sign, hours, minutes = offset.groups("0")
        return dt.timezone(int(sign + "1") * dt.timedelta(hours=int(hours), minutes=int(minutes)))
    try:
        if timezone != "localtime":
            return zoneinfo.ZoneInfo(timezone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        pass
    raise InputError(
        f"the time zone {timezone!r} is not known: use a name such as Europe/Copenhagen, "
        "or an offset such as +02:00"
    )


def day_bounds_s(date: dt.date, zone: dt.tzinfo) -> tuple[int, int]:
    """Return the start and the end of a local day, which need not be 24 hours apart."""
    start, end = (
        int(dt.datetime.combine(day, dt.time(), zone).timestamp())
        for day in (date, date + dt.timedelta(days=1))
    )
    return start, end
